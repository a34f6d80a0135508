"""Reads the manual, and tries what it shows. dts/suites/project/test_manual.py has the rules."""

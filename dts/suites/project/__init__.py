"""The project's own machinery: the harness, the demo, the run script and the packages."""

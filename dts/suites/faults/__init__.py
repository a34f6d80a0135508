"""Nodes and clusters that fail while the client runs."""

"""Regions: the caching layer above the client."""

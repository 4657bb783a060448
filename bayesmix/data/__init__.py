"""Containers, table reading and example data."""

"""Readers of the files that people have: topologies and requests."""

"""Stored topologies: their revisions, the changes that they accept, and their usage."""

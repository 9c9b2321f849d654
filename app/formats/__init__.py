"""Readers of the files that people have: topologies, requests and descriptors."""

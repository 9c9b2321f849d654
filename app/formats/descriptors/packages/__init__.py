"""Finds the descriptors in files and archives. Nothing is written to disk."""

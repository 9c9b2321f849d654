"""Holds the chainplace service: its HTTP API, its storage and its command line."""

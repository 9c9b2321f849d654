"""Placement solvers, usable without the service."""

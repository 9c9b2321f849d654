"""Gives a `Graph` its meaning as a topology, whatever format it came in."""

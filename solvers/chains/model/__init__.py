"""Defines what users send and get back: the problem and the placement."""

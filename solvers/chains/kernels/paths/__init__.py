"""Prices under a weight vector, and the cheapest and fastest paths."""

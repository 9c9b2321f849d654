"""Computes the costs under a weight vector, and finds the cheapest and the fastest paths."""

"""Converts a problem into the arrays that the kernels, the ILP and the bounds read."""

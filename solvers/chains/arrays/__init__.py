"""From the model to the arrays that the kernels, the ILP and the bounds read."""

"""The kernels of the papers' own methods, and of the first-fit baseline."""

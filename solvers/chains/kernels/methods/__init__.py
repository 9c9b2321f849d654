"""The kernels of the methods from the papers, and of the first-fit baseline."""

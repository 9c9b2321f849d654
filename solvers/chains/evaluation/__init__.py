"""The evaluator, which checks the solvers' answers. It is plain Python, and uses none of their arrays or kernels."""

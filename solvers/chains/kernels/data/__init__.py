"""The records that kernels work on: the problem, which is shared, and a workspace for each thread."""

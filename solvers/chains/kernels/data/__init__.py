"""The records that kernels work on: the problem, which all threads share, and a workspace for each thread."""

"""The fixed first columns of every objective vector. Each column is called a term.

The job's other objectives follow, and the kernels know them only by their coefficients. All terms are minimised, so a
share served counts as negative.
"""

MAX_LINK_LOAD = 0
MAX_LINK_UTILIZATION = 1
MAX_LATENCY = 2
THROUGHPUT = 3
REJECTIONS = 4

FIRST_SUM = THROUGHPUT  # the terms before it are maxima

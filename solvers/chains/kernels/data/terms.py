"""The first columns of every objective vector. The job's other objectives follow, known only by their prices.

All terms are minimised, so a share served counts negative.
"""

MAX_LINK_LOAD = 0
MAX_LINK_UTILIZATION = 1
MAX_LATENCY = 2
THROUGHPUT = 3
REJECTIONS = 4

FIRST_SUM = THROUGHPUT  # the terms before it are maxima

"""The factor by which a solver may exceed a capacity or a limit, to allow for rounding."""

# Half of what the evaluators tolerate; the rest is left for sums taken in another order.
SLACK = 1 + 5e-10

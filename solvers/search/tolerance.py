"""How far a solver may fill a limit."""

# Half of what the evaluators tolerate; the rest is left for sums taken in another order.
SLACK = 1 + 5e-10

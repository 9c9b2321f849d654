"""The parts of a search that all kinds of problem share: budgets, archives, weight vectors and the pymoo drivers."""

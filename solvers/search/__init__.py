"""What every kind of problem shares: budgets, archives, weight vectors and the pymoo drivers."""

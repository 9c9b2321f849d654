"""What the algorithms share: the search, a solver for each thread, weights and bursts."""

"""The parts that the algorithms share: the search state, a solver for each thread, weights and local search."""

"""Lange et al.'s ways to make a first placement. Each places the requests that have no route yet."""

import numpy as np

from solvers.chains.kernels.methods.annealing import place_at_random
from solvers.chains.kernels.methods.centrality import count_passes, favour_central
from solvers.chains.search.thread_solver import ThreadSolver

_RECOUNTS = 20


def _shuffled(solver: ThreadSolver) -> np.ndarray:
    return solver.running_first(
        np.random.default_rng(solver.workspace.rng.state).permutation(solver.as_given)
    )


def at_random(solver: ThreadSolver) -> None:
    place_at_random(solver.workspace, _shuffled(solver))


def least_delay(solver: ThreadSolver) -> None:
    """Each request on its fastest path, as far as servers allow."""
    solver.weigh(solver.arrays.terms.weights(latency=1.0))
    solver.insert_all(_shuffled(solver))


def fewest_instances(solver: ThreadSolver) -> None:
    """An instance starts only when none has room, where most fastest paths of unserved requests pass."""
    passes = np.zeros(solver.arrays.nodes)
    count_passes(solver.workspace, passes)
    solver.workspace.policy.reuse_first = True
    served = solver.as_given[:0]
    for batch in np.array_split(_shuffled(solver), _RECOUNTS):
        favour_central(solver.workspace, passes, served)
        solver.insert_all(batch)
        served = batch

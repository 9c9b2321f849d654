"""Lange et al.'s ways to make a first placement. Each places the requests that have no route yet."""

import numpy as np

from solvers.chains.bench import Bench
from solvers.chains.kernels.annealing import place_at_random
from solvers.chains.kernels.centrality import count_passes, favour_central

_RECOUNTS = 20


def _shuffled(bench: Bench) -> np.ndarray:
    return bench.running_first(np.random.default_rng(bench.workspace.dice.state).permutation(bench.as_given))


def at_random(bench: Bench) -> None:
    place_at_random(bench.workspace, _shuffled(bench))


def least_delay(bench: Bench) -> None:
    """Each request on its fastest path, as far as servers allow."""
    bench.weigh(bench.flat.terms.weights(latency=1.0))
    bench.insert_all(_shuffled(bench))


def fewest_instances(bench: Bench) -> None:
    """An instance starts only when none has room, where most fastest paths of unserved requests pass."""
    passes = np.zeros(bench.flat.nodes)
    count_passes(bench.workspace, passes)
    bench.workspace.policy.thrifty = True
    served = bench.as_given[:0]
    for batch in np.array_split(_shuffled(bench), _RECOUNTS):
        favour_central(bench.workspace, passes, served)
        bench.insert_all(batch)
        served = batch

"""The permutation encoding of Benitez et al.: a chromosome orders the requests, and a greedy decoder places them.

Each limit on a sum adds a gene, which sets the decoder's weight on the limited term.
"""

from dataclasses import replace

import numpy as np

from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.methods.decoder import CANDIDATES, Decoder, decode
from solvers.chains.kernels.paths.detours import PATHS, find_detours
from solvers.chains.search.search import Search
from solvers.chains.search.thread_solver import ThreadSolver
from solvers.chains.search.weights import PREFERENCE_SHARE, Preference
from solvers.search.archive import Candidate, Vector
from solvers.search.evolution import RandomKeys
from solvers.search.run import Task

_LEAST_DIVISOR = 0.01  # so a limit weighs at most 100 times the objectives
_FINENESS = 1e3  # values are compared by their ratios, down to about the inverse of this


def permutation_encoding(search: Search) -> RandomKeys[ThreadSolver]:
    arrays = search.arrays
    seed = search.run.new_seed()
    joins = _detours(arrays)
    nearest_first = np.argsort(
        arrays.fastest_segments.least_delay[:, arrays.supply.node], kind="stable"
    ).astype(np.int32)
    count = len(search.objectives)
    preference = search.preference
    weights = (
        np.ones(count)
        if preference is None
        else 1 - PREFERENCE_SHARE + PREFERENCE_SHARE * count * preference.weights
    )
    decoders: dict[ThreadSolver, Decoder] = {}

    def new_decoder(solver: ThreadSolver) -> Decoder:
        return Decoder(
            objectives=np.append(solver.columns, arrays.limits.terms),
            weights=np.append(weights, np.zeros_like(arrays.limits.most)),
            # Only an objective with refunds can fall, and with many objectives the others outweigh it.
            stays_put=arrays.start is None and (len(arrays.events.refunded) == 0 or len(solver.columns) > 2),
            fastest=arrays.fastest_segments,
            joins=joins,
            nearest_first=nearest_first,
            nowhere=np.zeros(arrays.nodes),
            increases=np.zeros((CANDIDATES, len(arrays.terms))),
            usable=np.zeros(CANDIDATES, np.int32),
            path=np.zeros(2 * arrays.nodes, np.int32),
            score=np.zeros((arrays.longest_chain + 1, CANDIDATES)),
            delay=np.zeros((arrays.longest_chain + 1, CANDIDATES)),
        )

    def task(keys: Vector) -> Task[ThreadSolver]:
        def work(solver: ThreadSolver) -> list[Candidate]:
            if solver not in decoders:
                decoders[solver] = new_decoder(solver)
            decoder = decoders[solver]
            limit_genes = keys[arrays.requests :]
            decoder.weights[count:] = count * limit_genes / (1 + _LEAST_DIVISOR - limit_genes)
            order = solver.running_first(np.argsort(keys[: arrays.requests], kind="stable").astype(np.int32))
            solver.build(seed, solver.limit_weights, lambda: decode(solver.workspace, decoder, order))
            candidate = solver.candidate()
            return [candidate if preference is None else _biased(candidate, preference)]

        return Task(work)

    return RandomKeys(arrays.requests + len(arrays.limits.terms), task)


def _biased(candidate: Candidate, preference: Preference) -> Candidate:
    """Blends each objective with the weighted sum of all, so that the population moves towards the job's weights."""
    sizes = np.sign(candidate.values) * np.log1p(np.abs(candidate.values) * _FINENESS)
    return replace(
        candidate, guide=(1 - PREFERENCE_SHARE) * sizes + PREFERENCE_SHARE * (sizes @ preference.weights)
    )


def _detours(arrays: ProblemArrays) -> np.ndarray:
    joins = np.full((PATHS * len(arrays.fastest.least_delay), arrays.nodes), NONE, np.int32)
    if not arrays.network.follows_igp:
        find_detours(arrays.fastest, arrays.network, arrays.new_dijkstra(), joins)
    return joins

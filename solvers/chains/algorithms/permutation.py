"""Benitez et al.'s encoding: the chromosome orders the requests, and a greedy decoder places them.

Each limit on a sum adds a gene: how much the decoder spares its term.
"""

from dataclasses import replace

import numpy as np

from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.methods.decoder import CANDIDATES, Decoder, decode
from solvers.chains.kernels.paths.detours import PATHS, find_detours
from solvers.chains.search.focus import FOCUS_SHARE, Focus
from solvers.chains.search.search import Search
from solvers.chains.search.thread_solver import ThreadSolver
from solvers.search.archive import Candidate, Vector
from solvers.search.evolution import RandomKeys
from solvers.search.run import Task

_LEAST_DIVISOR = 0.01  # so a limit weighs at most 100 times the objectives
_FINENESS = 1e3  # values are compared by their ratios, down to about the inverse of this


def permutation_encoding(search: Search) -> RandomKeys[ThreadSolver]:
    arrays = search.arrays
    seed = search.run.new_seed()
    joins = _detours(arrays)
    nearest_first = np.argsort(arrays.fastest.least_delay[:, arrays.supply.node], kind="stable").astype(
        np.int32
    )
    count = len(search.objectives)
    focus = search.focus
    weights = np.ones(count) if focus is None else 1 - FOCUS_SHARE + FOCUS_SHARE * count * focus.weights
    decoders: dict[ThreadSolver, Decoder] = {}

    def new_decoder(solver: ThreadSolver) -> Decoder:
        return Decoder(
            objectives=np.append(solver.columns, arrays.limits.terms),
            weights=np.append(weights, np.zeros_like(arrays.limits.most)),
            # Only an objective with refunds can fall, and it is outvoted where there are many.
            stays_put=arrays.start is None and (len(arrays.events.refunded) == 0 or len(solver.columns) > 2),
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
            thrift = keys[arrays.requests :]
            decoder.weights[count:] = count * thrift / (1 + _LEAST_DIVISOR - thrift)
            order = solver.running_first(np.argsort(keys[: arrays.requests], kind="stable").astype(np.int32))
            solver.build(seed, solver.frugal_weights, lambda: decode(solver.workspace, decoder, order))
            candidate = solver.candidate()
            return [candidate if focus is None else _leaning(candidate, focus)]

        return Task(work)

    return RandomKeys(arrays.requests + len(arrays.limits.terms), task)


def _leaning(candidate: Candidate, focus: Focus) -> Candidate:
    """Each objective is blended with the weighted whole, so that the population gathers where the weights pick."""
    sizes = np.sign(candidate.values) * np.log1p(np.abs(candidate.values) * _FINENESS)
    return replace(candidate, guide=(1 - FOCUS_SHARE) * sizes + FOCUS_SHARE * (sizes @ focus.weights))


def _detours(arrays: ProblemArrays) -> np.ndarray:
    joins = np.full((PATHS * len(arrays.fastest.least_delay), arrays.nodes), NONE, np.int32)
    find_detours(arrays.fastest, arrays.network, arrays.new_dijkstra(), joins)
    return joins

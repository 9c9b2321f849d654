"""Benitez et al.'s encoding: the chromosome orders the requests, and a greedy decoder places them."""

import numpy as np

from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.methods.decoder import CANDIDATES, Decoder, decode
from solvers.chains.kernels.paths.detours import PATHS, find_detours
from solvers.chains.search.search import Search
from solvers.chains.search.thread_solver import ThreadSolver
from solvers.search.archive import Candidate, Vector
from solvers.search.encodings import RandomKeys
from solvers.search.run import Task


def permutation_encoding(search: Search) -> RandomKeys[ThreadSolver]:
    arrays = search.arrays
    seed = search.run.new_seed()
    joins = _detours(arrays)
    nearest_first = np.argsort(arrays.fastest.least_delay[:, arrays.supply.node], kind="stable").astype(
        np.int32
    )
    decoders: dict[ThreadSolver, Decoder] = {}

    def new_decoder(solver: ThreadSolver) -> Decoder:
        return Decoder(
            objectives=solver.columns,
            # Only an objective with refunds can fall, and it is outvoted where there are many.
            stays_put=arrays.surviving is None
            and (len(arrays.events.refunded) == 0 or len(solver.columns) > 2),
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
            order = solver.running_first(np.argsort(keys, kind="stable").astype(np.int32))
            solver.build(seed, None, lambda: decode(solver.workspace, decoders[solver], order))
            return [solver.candidate()]

        return Task(work)

    return RandomKeys(arrays.requests, task)


def _detours(arrays: ProblemArrays) -> np.ndarray:
    joins = np.full((PATHS * len(arrays.fastest.least_delay), arrays.nodes), NONE, np.int32)
    find_detours(arrays.fastest, arrays.network, arrays.new_dijkstra(), joins)
    return joins

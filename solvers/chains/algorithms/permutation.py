"""Benitez et al.'s encoding: the chromosome orders the requests, and a greedy decoder places them."""

import numpy as np

from solvers.chains.bench import Bench
from solvers.chains.flat import FlatProblem
from solvers.chains.kernels.data import NONE
from solvers.chains.kernels.decoder import CANDIDATES, Decoder, decode
from solvers.chains.kernels.detours import PATHS, chart_detours
from solvers.chains.search import Search
from solvers.search.archive import Candidate, Vector
from solvers.search.encodings import RandomKeys
from solvers.search.run import Task


def permutation_encoding(search: Search) -> RandomKeys[Bench]:
    flat, seed = search.flat, search.run.new_seed()
    joins = _detours(flat)
    nearest_first = np.argsort(flat.atlas.least_delay[:, flat.fleet.node], kind="stable").astype(np.int32)
    decoders: dict[Bench, Decoder] = {}

    def new_decoder(bench: Bench) -> Decoder:
        return Decoder(
            objectives=bench.columns,
            # Only an objective with refunds can fall, and it is outvoted where there are many.
            stays_put=flat.carried is None and (len(flat.events.refunded) == 0 or len(bench.columns) > 2),
            joins=joins,
            nearest_first=nearest_first,
            nowhere=np.zeros(flat.nodes),
            increases=np.zeros((CANDIDATES, len(flat.terms))),
            usable=np.zeros(CANDIDATES, np.int32),
            path=np.zeros(2 * flat.nodes, np.int32),
            score=np.zeros((flat.longest_chain + 1, CANDIDATES)),
            delay=np.zeros((flat.longest_chain + 1, CANDIDATES)),
        )

    def task(keys: Vector) -> Task[Bench]:
        def work(bench: Bench) -> list[Candidate]:
            if bench not in decoders:
                decoders[bench] = new_decoder(bench)
            order = bench.running_first(np.argsort(keys, kind="stable").astype(np.int32))
            bench.build(seed, None, lambda: decode(bench.workspace, decoders[bench], order))
            return [bench.candidate()]

        return Task(work)

    return RandomKeys(flat.requests, task)


def _detours(flat: FlatProblem) -> np.ndarray:
    joins = np.full((PATHS * len(flat.atlas.least_delay), flat.nodes), NONE, np.int32)
    chart_detours(flat.atlas, flat.network, flat.new_frontier(), joins)
    return joins

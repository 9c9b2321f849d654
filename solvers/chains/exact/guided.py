"""A relaxation's answer is no placement, but says where the instances of a very good one might stand."""

import numpy as np

from solvers.chains.algorithms import lns
from solvers.chains.exact.hosting import Hosting
from solvers.chains.search.search import Search
from solvers.milp.program import Numbers

_BURSTS = 40


def follow_counts(search: Search, hosting: Hosting, solution: Numbers) -> list[bytes]:
    """Returns the placements that the heuristic finds when it may use only a relaxation's servers and instances.

    A relaxation's solution is no placement, but it suggests where the instances of a very good one could run.
    """
    if search.arrays.fixed is not None:  # the narrowed problem would not know what may not move
        return []
    if search.arrays.limits.of_rejection.any():  # nor have a start that keeps the limits
        return []
    counts = np.zeros((search.arrays.types, search.arrays.servers), int)
    np.add.at(counts, (hosting.host_type, hosting.host_server), solution[hosting.running].round().astype(int))
    problem = search.problem
    vnfs = [
        vnf.model_copy(update={"max_instances": int(row.sum())})
        for vnf, row in zip(problem.vnfs, counts, strict=True)
    ]
    servers = [
        server.model_copy(update={"vnfs": [vnfs[vnf].id for vnf in np.flatnonzero(column)]})
        for server, column in zip(problem.topology.servers, counts.T, strict=True)
    ]
    narrowed = problem.model_copy(
        update={"vnfs": vnfs, "topology": problem.topology.model_copy(update={"servers": servers})}
    )
    options = search.options.model_copy(
        update={"max_evaluations": _BURSTS, "time_limit_s": None, "max_front_size": 4}
    )
    inner = Search(narrowed, options, should_stop=search.run.is_over, threads=search.run.threads)
    with inner.run:
        return [solution.encoded for solution in lns.search(inner).solutions]

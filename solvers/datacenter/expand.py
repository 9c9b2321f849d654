"""Decodes a stored solution into a data-centre placement that a user can read, and checks it.

A solution is stored as these numbers, packed by `solvers.search.packing`: for each service in turn, its number of
replicas less one, and then each replica's servers.
"""

import math
from collections import defaultdict
from dataclasses import dataclass

from solvers.datacenter.fabrics import server_ids
from solvers.datacenter.model import DatacenterPlacement, LoadSummary, Problem, Replica
from solvers.search.front import Solution, SolverError
from solvers.search.packing import unpack

_LOAD_BANDS = 10
_TOLERANCE = 1e-9  # of a server's capacity
_BAND_TOLERANCE = 1e-7  # so that a load on a band's upper edge stays in the band


@dataclass(frozen=True)
class Expanded:
    objectives: dict[str, float]
    placement: DatacenterPlacement


def expand(problem: Problem, solution: Solution) -> Expanded:
    """Decodes a solution into a placement. Raises SolverError if it overfills a server or lacks a service."""
    ids = server_ids(problem.fabric)
    numbers = iter(unpack(solution.encoded).tolist())
    replicas = []
    taken = defaultdict[str, float](float)
    try:
        for service in problem.services:
            for _ in range(next(numbers) + 1):
                servers = [ids[next(numbers)] for _ in service.vnfs]
                replicas.append(Replica.model_construct(service=service.id, servers=servers))
                for server, vnf in zip(servers, service.vnfs, strict=True):
                    taken[server] += vnf.size / problem.server.capacity
    except (IndexError, StopIteration) as error:
        raise SolverError("the solution does not belong to this problem") from error
    by_load = [0] * _LOAD_BANDS
    for server, share in taken.items():
        if share > 1 + _TOLERANCE:
            raise SolverError(f"the solver's placement is invalid: server {server!r} is {share:.1%} full")
        by_load[max(0, math.ceil(_LOAD_BANDS * share - _BAND_TOLERANCE) - 1)] += 1
    usage = LoadSummary(servers=len(ids), servers_by_load=by_load)
    return Expanded(solution.objectives, DatacenterPlacement.model_construct(replicas=replicas, usage=usage))

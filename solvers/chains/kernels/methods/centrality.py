"""Placing with few instances, on the nodes that the most requests pass by."""

from solvers.chains.kernels.data.problem import NONE, tail
from solvers.chains.kernels.data.workspace import Workspace
from solvers.compiled import Floats, SmallInts, entry, kernel


@kernel
def _count_path(w: Workspace, request: int, passes: Floats, change: float) -> None:
    last_arc = w.fastest.last_arc[w.fastest.row[w.demand.source[request]]]
    node = w.demand.target[request]
    passes[node] += change
    while last_arc[node] != NONE:
        node = tail(w.network, last_arc[node])
        passes[node] += change


@entry
def count_passes(w: Workspace, passes: Floats) -> None:
    for request in range(len(w.demand.source)):
        _count_path(w, request, passes, 1.0)


@entry
def favour_central(w: Workspace, passes: Floats, served: SmallInts) -> None:
    """Price new instances by how few paths pass them, leaving out those of the `served` requests."""
    for request in served:
        _count_path(w, request, passes, -1.0)
    for vnf in range(len(w.supply.takes)):
        for server in range(len(w.supply.node)):
            w.prices.of_instance[vnf, server] = len(w.demand.source) + 1 - passes[w.supply.node[server]]

"""Placing with few instances, on the nodes that the most requests pass by."""

from solvers.chains.kernels.data.problem import NONE, tail
from solvers.chains.kernels.data.workspace import Workspace
from solvers.compiled import Floats, SmallInts, entry, kernel


@kernel
def _count_path(workspace: Workspace, request: int, passes: Floats, change: float) -> None:
    last_arc = workspace.fastest.last_arc[workspace.fastest.row[workspace.demand.source[request]]]
    node = workspace.demand.target[request]
    passes[node] += change
    while last_arc[node] != NONE:
        node = tail(workspace.network, last_arc[node])
        passes[node] += change


@entry
def count_passes(workspace: Workspace, passes: Floats) -> None:
    for request in range(len(workspace.demand.source)):
        _count_path(workspace, request, passes, 1.0)


@entry
def favour_central(workspace: Workspace, passes: Floats, served: SmallInts) -> None:
    """Price new instances by how few paths pass them, leaving out those of the `served` requests."""
    supply = workspace.supply
    for request in served:
        _count_path(workspace, request, passes, -1.0)
    for vnf in range(len(supply.takes)):
        for server in range(len(supply.node)):
            workspace.prices.of_instance[vnf, server] = (
                len(workspace.demand.source) + 1 - passes[supply.node[server]]
            )

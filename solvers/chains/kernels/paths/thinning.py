"""Leaving the arcs that are on no cheapest path out of a dense network, before searching it from every node."""

from solvers.chains.kernels.data.dijkstra import Dijkstra
from solvers.chains.kernels.data.problem import NONE, Network
from solvers.chains.kernels.paths.dijkstra import search
from solvers.compiled import inline, kernel

_DENSE_FROM = 12  # arcs for each node
_LANDMARKS = 12
_LEAST_NODES = 8 * _LANDMARKS
_ROUNDING = 1 + 1e-9


@inline
def is_dense(network: Network) -> bool:
    nodes = len(network.first_out) - 1
    return nodes >= _LEAST_NODES and len(network.arcs_out) >= _DENSE_FROM * nodes


@kernel
def thin_out(dijkstra: Dijkstra, network: Network, thin: Network) -> None:
    """Give `thin` the network's arcs, but for those that are dearer than the way round by some landmark."""
    nodes = len(network.first_out) - 1
    drops = is_dense(network)
    for arc in network.arcs_out:  # a search from a landmark must also give the costs to it
        drops &= dijkstra.arc_cost[arc] == dijkstra.arc_cost[arc ^ 1]
    for node in range(nodes + 1):
        thin.first_out[node] = network.first_out[node]
    for at in range(len(network.arcs_out)):
        thin.arcs_out[at] = network.arcs_out[at]
    for landmark in range(_LANDMARKS if drops else 0):
        search(dijkstra, thin, landmark * nodes // _LANDMARKS, NONE)
        kept = 0
        for node in range(nodes):
            arcs = thin.arcs_out[thin.first_out[node] : thin.first_out[node + 1]]
            thin.first_out[node] = kept
            for arc in arcs:
                if dijkstra.arc_cost[arc] <= _ROUNDING * (
                    dijkstra.cost[node] + dijkstra.cost[thin.head[arc]]
                ):
                    thin.arcs_out[kept] = arc
                    kept += 1
        thin.first_out[nodes] = kept

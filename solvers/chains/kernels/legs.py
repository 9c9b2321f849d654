"""Tables of paths between nodes: the fastest once for a problem, the cheapest once for a weight vector."""

from solvers.chains.kernels.data import NONE, Atlas, Network
from solvers.chains.kernels.dijkstra import Frontier, search, tail
from solvers.chains.kernels.state import Workspace
from solvers.compiled import entry, inline, kernel

FIXED, PER_MBPS, DELAY = range(3)
_TIE_BREAK = 1e-12


@entry
def chart(atlas: Atlas, network: Network, frontier: Frontier) -> int:
    """Fill the atlas, and return the most hops that any of its paths has."""
    for arc in range(len(network.head)):
        frontier.arc_cost[arc] = network.delay[arc]
    most_hops = 0
    for root in range(len(atlas.row)):
        row = atlas.row[root]
        if row == NONE:
            continue
        search(frontier, network, root, NONE)
        for node in range(len(atlas.row)):
            atlas.least_delay[row, node] = frontier.delay[node]
            atlas.last_arc[row, node] = frontier.last_arc[node]
        hops = frontier.origin
        for node in frontier.settled[1 : frontier.settled_count]:
            hops[node] = hops[tail(network, frontier.last_arc[node])] + 1
            most_hops = max(most_hops, hops[node])
    return most_hops


@inline
def least_delay(w: Workspace, start: int, goal: int) -> float:
    return float(w.atlas.least_delay[w.atlas.row[start], goal])


@kernel
def _fill_row(w: Workspace, row: int, root: int, quickest: bool) -> None:
    network, prices, frontier, legs = w.network, w.prices, w.frontier, w.legs
    for arc in range(len(network.head)):
        price = (
            prices.of_arc[arc] + prices.of_congestion[arc] + w.demand.typical_mbps * prices.of_arc_mbps[arc]
        )
        frontier.arc_cost[arc] = (
            network.delay[arc] + _TIE_BREAK * price / prices.of_delay if quickest else price
        )
    search(frontier, network, root, NONE)
    for node in range(len(frontier.cost)):
        legs.typical_cost[row, node] = frontier.cost[node]
        legs.last_arc[row, node] = frontier.last_arc[node]
        legs.sums[row, node, FIXED] = legs.sums[row, node, PER_MBPS] = 0.0
        legs.sums[row, node, DELAY] = frontier.delay[node]
    for node in frontier.settled[1 : frontier.settled_count]:
        arc = frontier.last_arc[node]
        before = legs.sums[row, tail(network, arc)]
        legs.sums[row, node, FIXED] = before[FIXED] + prices.of_arc[arc] + prices.of_congestion[arc]
        legs.sums[row, node, PER_MBPS] = before[PER_MBPS] + prices.of_arc_mbps[arc]
    legs.row_version[row] = legs.version


@inline
def legs_from(w: Workspace, node: int, quickest: bool) -> int:
    """The row of `w.legs` for paths from a node. Filling it overwrites the frontier."""
    row = int(w.atlas.row[node]) + (len(w.atlas.least_delay) if quickest else 0)
    if w.legs.row_version[row] != w.legs.version:
        _fill_row(w, row, node, quickest)
    return row

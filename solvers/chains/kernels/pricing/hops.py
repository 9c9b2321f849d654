"""The least cost of a segment between two nodes, and the traffic that its path carries.

That cost is concave in the segment's Mbps, so a straight line between two tabled rates never overstates it.
"""

from solvers.chains.kernels.data.problem import NONE, tail
from solvers.chains.kernels.paths.dijkstra import search
from solvers.chains.kernels.pricing.market import Goods, Market
from solvers.compiled import inline, kernel

SEARCH_WORK = 12  # for each node and arc
_TIE_BREAK = 1e-13  # of the dearest arc; without it, paths would wander over the free ones
_PROPORTIONAL = 1 + 1e-12


@kernel
def _multiple_of_delays(market: Market) -> float:
    hops = market.hops
    least = most = -1.0
    for arc in range(len(hops.crossing)):
        cost = hops.carried[arc] if hops.by_mbps else hops.crossing[arc] + hops.rates[0] * hops.carried[arc]
        if market.network.delay[arc] > 0:
            factor = cost / market.network.delay[arc]
            least = factor if least < 0 else min(least, factor)
            most = max(most, factor)
        elif cost > 0:
            return -1.0
    return least if most <= least * _PROPORTIONAL else -1.0


@kernel
def reprice_hops(market: Market, costs: Goods) -> None:
    """Forget the tables, unless the arcs cost the same as before."""
    hops = market.hops
    changed = hops.version == 0
    has_fixed = has_carried = False
    for arc in range(len(hops.crossing)):
        changed |= hops.crossing[arc] != costs.crossing[arc] or hops.carried[arc] != costs.carried[arc]
        hops.crossing[arc] = costs.crossing[arc]
        hops.carried[arc] = costs.carried[arc]
        has_fixed |= costs.crossing[arc] > 0
        has_carried |= costs.carried[arc] > 0
    market.work += len(hops.crossing)
    if changed:
        hops.version += 1
        hops.tables = len(hops.rates) if has_fixed and has_carried else 1
        hops.by_mbps = has_carried and not has_fixed
        hops.per_ms = _multiple_of_delays(market) if hops.tables == 1 else -1.0


@kernel
def _fill_row(market: Market, table: int, root: int, row: int) -> None:
    hops = market.hops
    dijkstra = market.dijkstra
    nodes = len(dijkstra.cost)
    hops.row_version[row] = hops.version
    if hops.per_ms >= 0:
        for node in range(nodes):
            delay = market.fastest.least_delay[row, node]
            hops.cost[row, node] = hops.per_ms * delay if delay < 1e300 else delay
            hops.last_arc[row, node] = market.fastest.last_arc[row, node]
        market.work += nodes
        return
    rate = 1.0 if hops.by_mbps else hops.rates[table]
    dearest = 0.0
    for arc in range(len(hops.crossing)):
        dijkstra.arc_cost[arc] = hops.crossing[arc] + rate * hops.carried[arc]
        dearest = max(dearest, dijkstra.arc_cost[arc])
    tie_break = _TIE_BREAK * dearest
    for arc in range(len(hops.crossing)):
        dijkstra.arc_cost[arc] += tie_break
    search(dijkstra, market.network, root, NONE)
    for node in range(nodes):
        hops.cost[row, node] = max(0.0, dijkstra.cost[node] - tie_break * nodes)
        hops.last_arc[row, node] = dijkstra.last_arc[node]
    market.work += SEARCH_WORK * (4 * nodes + len(hops.crossing) // 2)


@inline
def row_from(market: Market, table: int, node: int) -> int:
    row = table * len(market.fastest.least_delay) + int(market.fastest.row[node])
    if market.hops.row_version[row] != market.hops.version:
        _fill_row(market, table, node, row)
    return row


@inline
def _table_below(market: Market, mbps: float) -> int:
    table = 0
    while table + 2 < market.hops.tables and market.hops.rates[table + 1] <= mbps:
        table += 1
    return table


@inline
def _part_above(market: Market, table: int, mbps: float) -> float:
    rates = market.hops.rates
    return float((mbps - rates[table]) / (rates[table + 1] - rates[table]))


@inline
def factor_of(market: Market, mbps: float) -> float:
    """From the one table to a segment's cost. It is never 0, so that no path stays infinitely dear."""
    return max(mbps, 1e-300) if market.hops.by_mbps else 1.0


@kernel
def hop_cost(market: Market, mbps: float, start: int, goal: int) -> float:
    costs = market.hops.cost
    if market.hops.tables == 1:
        return factor_of(market, mbps) * float(costs[row_from(market, 0, start), goal])
    table = _table_below(market, mbps)
    low = costs[row_from(market, table, start), goal]
    high = costs[row_from(market, table + 1, start), goal]
    return float(low + _part_above(market, table, mbps) * (high - low) if high > low else low)


@inline
def _load_path(market: Market, table: int, start: int, goal: int, flow: float, mbps: float) -> None:
    last_arc = market.hops.last_arc[row_from(market, table, start)]
    arc = last_arc[goal]
    while arc != NONE:
        market.used.crossing[arc] += flow
        market.used.carried[arc] += flow * mbps
        arc = last_arc[tail(market.network, arc)]
        market.work += 4


@kernel
def load_hop(market: Market, mbps: float, start: int, goal: int, flow: float) -> None:
    """Count a share of a segment in `used`, on the paths that its cost comes from."""
    if market.hops.tables == 1:
        _load_path(market, 0, start, goal, flow, mbps)
        return
    table = _table_below(market, mbps)
    above = _part_above(market, table, mbps)
    _load_path(market, table, start, goal, flow * (1 - above), market.hops.rates[table])
    _load_path(market, table + 1, start, goal, flow * above, market.hops.rates[table + 1])

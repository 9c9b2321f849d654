"""Where the servers' answer differs from what a request needs, which is the way for its prices to move."""

from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.pricing.bidding import level_scale
from solvers.chains.kernels.pricing.hops import load_hop
from solvers.chains.kernels.pricing.market import Market
from solvers.chains.kernels.pricing.shortlists import delay_between, is_late_by
from solvers.compiled import inline, kernel


@inline
def blended(market: Market, before: float, now: float, scale: float, is_stuck_low: bool) -> float:
    """Mix a disagreement into its running average. A price that can't fall has no say in the stride."""
    ascent = market.ascent
    after = before + ascent.blend * (now - before)
    if after > 0 or not is_stuck_low:
        ascent.agreement += scale * now * after
        ascent.length += scale * after * after
    return after


@inline
def _node_of(market: Market, request: int, column: int) -> int:
    return int(market.supply.node[market.lists.server[request, column]])


@kernel
def _follow(market: Market, request: int, column: int, flow: float) -> None:
    """Count the route that ends on a column."""
    demand = market.demand
    used = market.used
    first, last = demand.first_step[request], demand.first_step[request + 1] - 1
    goal = demand.target[request]
    if market.cost.late[request] > 0 or demand.soft_budget[request] < 1e299:
        used.late[request] += flow * is_late_by(market, request, _node_of(market, request, column))
    for index in range(last + 1 - first):
        step = last - index
        node = _node_of(market, request, column)
        home = market.constraints.home[step]
        market.ways.flow[step - first, column] += flow
        used.moved[0] += flow * (home != NONE and home != market.lists.server[request, column])
        if market.sides.see_links:
            load_hop(market, demand.mbps[step + request + 1], node, goal, flow)
            used.inner[0] += (
                flow * demand.mbps[step + request + 1] * delay_between(market, node, goal) * (index > 0)
            )
        goal = node
        column = market.ways.previous[step, column]
    if market.sides.see_links:
        load_hop(market, demand.mbps[first + request], demand.source[request], goal, flow)


@inline
def _go_nearest(market: Market, request: int, flow: float) -> None:
    """Count the route that the request's worth is measured from."""
    demand = market.demand
    column = market.ways.nearest[request]
    node = demand.source[request] if column == NONE else _node_of(market, request, column)
    if demand.soft_budget[request] < 1e299:
        market.used.late[request] += flow * is_late_by(market, request, node)
    if market.sides.see_links:
        if column != NONE:
            load_hop(market, market.lists.least_mbps[request], demand.source[request], node, flow)
        load_hop(market, market.lists.least_mbps[request], node, demand.target[request], flow)


@inline
def _taken(market: Market, request: int, step: int) -> float:
    taken = 0.0
    for column in range(market.ways.width[request]):
        taken += market.hosting.taken[step, column]
    return taken


@inline
def _steer_shifts(market: Market, request: int, step: int) -> None:
    flow = market.ways.flow[step - market.demand.first_step[request]]
    shifts = market.direction.shift[step]
    scale = level_scale(market, step)
    for column in range(market.ways.width[request]):
        now = flow[column] - market.hosting.taken[step, column]
        shifts[column] = blended(market, shifts[column], now, scale, market.ways.price[step, column] == 0)


@kernel
def disagree(market: Market, request: int) -> None:
    """Count what a request uses, and steer its prices."""
    ways = market.ways
    first, end = market.demand.first_step[request], market.demand.first_step[request + 1]
    width = ways.width[request]
    for index in range(end - first):
        for column in range(width):
            ways.flow[index, column] = 0.0
    arrived = 0.0
    for column in range(width):
        if market.hosting.taken[end - 1, column] > 0:
            arrived += market.hosting.taken[end - 1, column]
            _follow(market, request, column, market.hosting.taken[end - 1, column])
    if not ways.has_choice[request] and arrived != 1:
        _go_nearest(market, request, 1 - arrived)
    market.used.served[request] = arrived if ways.gives_up[request] else 1.0
    market.used.rejected[request] = 1 - market.used.served[request]
    needed = 1.0
    if ways.has_choice[request] and end > first:
        everywhere = 0.0
        for step in range(first, end):
            everywhere += _taken(market, request, step)
        needed = min(1.0, everywhere / (end - first))
    for step in range(first, end):
        now = needed - _taken(market, request, step)
        before = market.direction.level[step]
        market.direction.level[step] = blended(
            market, before, now, level_scale(market, step), market.centre.level[step] == 0
        )
        if step < end - 1:
            _steer_shifts(market, request, step)
    market.work += 30 + 8 * (end - first) * width

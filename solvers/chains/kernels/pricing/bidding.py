"""The requests' side: what each is worth at the trial prices, and what its steps offer the servers.

A request's worth is its cheapest route plus the levels of its steps. Its last step offers each server just enough
that no route through it costs less than that, so the worth holds whatever the earlier steps offer.
"""

from math import inf

from solvers.chains.kernels.data.problem import NONE, UNLIMITED
from solvers.chains.kernels.pricing.hops import factor_of, hop_cost, row_from
from solvers.chains.kernels.pricing.market import Market
from solvers.chains.kernels.pricing.shortlists import delay_between, is_late_by
from solvers.compiled import inline, kernel


@inline
def level_scale(market: Market, step: int) -> float:
    """How far a step's prices move for a whole disagreement, at a stride of 1."""
    return float(market.ascent.usual_level + market.centre.level[step]) / 2


@inline
def _lateness(market: Market, request: int, node: int) -> float:
    penalty = float(market.cost.late[request])
    return penalty if penalty > 0 and is_late_by(market, request, node) else 0.0


@inline
def _locate(market: Market, request: int, column: int) -> float:
    """Note a column's node and the costs to it and from it. Returns their sum."""
    lists = market.lists
    ways = market.ways
    node = ways.node[column] = market.supply.node[lists.server[request, column]]
    there = lists.there[request, column]
    onward = lists.onward[request, column]
    if market.sides.see_links:
        mbps = lists.least_mbps[request]
        there = max(there, hop_cost(market, mbps, market.demand.source[request], node))
        onward = max(onward, hop_cost(market, mbps, node, market.demand.target[request]))
        market.work += 10
    ways.there[column] = there
    ways.onward[column] = onward + _lateness(market, request, node)
    return float(there + ways.onward[column])


@inline
def _may_follow(market: Market, request: int, before: int, column: int) -> bool:
    """Whether the delay bound and affinity let consecutive steps run on the servers of two columns."""
    constraints = market.constraints
    demand = market.demand
    one, other = market.lists.server[request, before], market.lists.server[request, column]
    together, apart = constraints.together[request], constraints.apart[request]
    if together != NONE and constraints.domain[together, one] != constraints.domain[together, other]:
        return False
    if apart != NONE and constraints.domain[apart, one] == constraints.domain[apart, other]:
        return False
    start, goal = market.ways.node[before], market.ways.node[column]
    delay = delay_between(market, demand.source[request], start) + delay_between(market, start, goal)
    return bool(delay + delay_between(market, demand.target[request], goal) <= demand.hard_budget[request])


@kernel
def _move_on(market: Market, request: int, step: int, worth: float) -> None:
    """From the costs of leaving the step before to those of arriving at this one, where they are under the worth."""
    ways = market.ways
    width = ways.width[request]
    previous = ways.previous[step]
    mbps = market.demand.mbps[step + request]
    per_ms = market.cost.inner[0] * mbps
    constraints = market.constraints
    is_free = constraints.together[request] == NONE and constraints.apart[request] == NONE
    is_plain = is_free and market.hops.tables == 1 and per_ms == 0
    is_plain &= market.demand.hard_budget[request] > UNLIMITED / 2
    factor = factor_of(market, mbps)
    for column in range(width):
        ways.arrival[column] = inf
    for before in range(width):
        left = ways.departure[before]
        # Without constraints, a server that is reached for less from another is no better a place to leave from.
        if left + ways.onward[before] >= worth or (is_plain and ways.arrival[before] <= left):
            continue
        start = ways.node[before]
        market.work += width if is_plain else 8 * width
        if is_plain:
            costs = market.hops.cost[row_from(market, 0, start)]
            for column in range(width):
                cost = left + factor * costs[ways.node[column]]
                is_better = cost < ways.arrival[column]
                previous[column] = before if is_better else previous[column]
                ways.arrival[column] = min(cost, ways.arrival[column])
            continue
        for column in range(width):
            if left < ways.arrival[column] and _may_follow(market, request, before, column):
                cost = left + hop_cost(market, mbps, start, ways.node[column])
                cost += per_ms * delay_between(market, start, ways.node[column])
                if cost < ways.arrival[column]:
                    ways.arrival[column] = cost
                    previous[column] = before


@inline
def _entry_cost(market: Market, request: int, step: int, server: int, column: int) -> float:
    """What a step costs on a server, before its price."""
    if not market.lists.allowed[step, column]:
        return inf
    home = market.constraints.home[step]
    return float(market.cost.moved[0]) if home != NONE and home != server else 0.0


@inline
def _bid(market: Market, step: int, server: int, column: int, price: float) -> None:
    hosting = market.hosting
    market.ways.price[step, column] = price
    hosting.taken[step, column] = 0.0
    if price > 0:
        cell = market.demand.step_type[step] * len(market.supply.node) + server
        hosting.bid[hosting.first_bid[cell] + hosting.bids[cell]] = step * hosting.taken.shape[1] + column
        hosting.bids[cell] += 1
        hosting.earned[cell] += price
        hosting.load[cell] += hosting.share[step]


@kernel
def _bid_early(market: Market, request: int, step: int, worth: float, slope: float) -> None:
    """A step before the last offers its share of what the detour leaves of the worth, with a shift."""
    ways = market.ways
    stride = market.ascent.stride * level_scale(market, step)
    for column in range(ways.width[request]):
        server = market.lists.server[request, column]
        implied = slope * (worth - ways.there[column] - ways.onward[column])
        cost = ways.arrival[column] + _entry_cost(market, request, step, server, column)
        shift = market.centre.shift[step, column] + stride * market.direction.shift[step, column]
        shift = market.trial.shift[step, column] = max(shift, -max(implied, 0.0))
        # To offer more than would end all routes through the server is a gift.
        price = max(0.0, min(implied + shift, worth - cost - ways.onward[column]))
        _bid(market, step, server, column, price)
        ways.departure[column] = cost + price


@kernel
def _bid_last(market: Market, request: int, step: int, worth: float) -> None:
    ways = market.ways
    mbps = market.demand.mbps[step + request + 1]
    for column in range(ways.width[request]):
        server = market.lists.server[request, column]
        onward = ways.onward[column]
        if mbps > market.lists.least_mbps[request]:
            node = ways.node[column]
            thicker = hop_cost(market, mbps, node, market.demand.target[request])
            onward = max(onward, thicker + _lateness(market, request, node))
        cost = ways.arrival[column] + _entry_cost(market, request, step, server, column) + onward
        _bid(market, step, server, column, max(0.0, worth - cost))


@kernel
def _bid_for_chain(market: Market, request: int, worth: float, levels: float) -> None:
    ways = market.ways
    demand = market.demand
    first, last = demand.first_step[request], demand.first_step[request + 1] - 1
    mbps = demand.mbps[first + request]
    for column in range(ways.width[request]):
        ways.arrival[column] = ways.there[column]
        if mbps > market.lists.least_mbps[request]:
            thicker = hop_cost(market, mbps, demand.source[request], ways.node[column])
            ways.arrival[column] = max(ways.there[column], thicker)
    for step in range(first, last):
        _bid_early(market, request, step, worth, market.trial.level[step] / levels)
        _move_on(market, request, step + 1, worth)
    _bid_last(market, request, last, worth)
    market.work += 25 * (last + 1 - first) * ways.width[request]


@inline
def _direct_cost(market: Market, request: int) -> float:
    source = market.demand.source[request]
    cost = float(market.lists.beyond[request])
    if market.sides.see_links:
        mbps = market.lists.least_mbps[request]
        cost = max(cost, hop_cost(market, mbps, source, market.demand.target[request]))
    return cost + _lateness(market, request, source)


@kernel
def bid(market: Market, request: int) -> float:
    """Make a request's offers, and return what it adds to the bound."""
    lists = market.lists
    ways = market.ways
    steps = range(market.demand.first_step[request], market.demand.first_step[request + 1])
    served = market.cost.served[request]
    giving_up = market.cost.rejected[request] - served if market.may_reject else inf
    least = inf if len(steps) else _direct_cost(market, request)
    ways.nearest[request] = NONE
    width = 0
    while width < lists.length[request] and lists.detour[request, width] < least:
        cost = _locate(market, request, width)
        if cost < least:
            least = cost
            ways.nearest[request] = width
        width += 1
    levels = 0.0
    for step in steps:
        levels += market.trial.level[step]
    choice = min(giving_up, lists.beyond[request]) if len(steps) else giving_up
    worth = min(least + levels, choice)
    ways.has_choice[request] = choice <= worth
    ways.gives_up[request] = giving_up <= worth
    while width < lists.length[request] and lists.detour[request, width] < worth:
        _locate(market, request, width)
        width += 1
    ways.width[request] = width if least < worth else 0
    if ways.width[request]:
        _bid_for_chain(market, request, worth, levels)
    market.work += 40
    return float(served + worth)

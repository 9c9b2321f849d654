"""Listing each request's servers by the least that a route through them can cost."""

from math import inf

from solvers.chains.kernels.data.ordering import put, sort, split
from solvers.chains.kernels.data.problem import NONE, UNLIMITED
from solvers.chains.kernels.paths.dijkstra import search
from solvers.chains.kernels.pricing.hops import SEARCH_WORK, hop_cost, reprice_hops
from solvers.chains.kernels.pricing.market import Market
from solvers.compiled import entry, inline, kernel

_ROUNDING = 1 - 1e-12  # a route's delays are summed in another order than here


@inline
def delay_between(market: Market, start: int, goal: int) -> float:
    return _ROUNDING * float(market.fastest.least_delay[market.fastest.row[start], goal])


@inline
def delay_by(market: Market, request: int, node: int) -> float:
    """The least delay of a route that visits a node."""
    there = delay_between(market, market.demand.source[request], node)
    return there + delay_between(market, market.demand.target[request], node)


@inline
def is_late_by(market: Market, request: int, node: int) -> bool:
    return bool(delay_by(market, request, node) > market.demand.soft_budget[request])


@inline
def _may_visit(market: Market, request: int, node: int) -> bool:
    region = market.constraints.region[request]
    is_end = node == market.demand.source[request] or node == market.demand.target[request]
    is_inside = region == NONE or is_end or market.constraints.in_region[region, node]
    return bool(is_inside and delay_by(market, request, node) <= market.demand.hard_budget[request])


@kernel
def _search_alone(market: Market, request: int, backwards: bool) -> None:
    """The costs from the source, or to the target, over the arcs that the request could use on an empty network."""
    network = market.network
    demand = market.demand
    mbps = market.lists.least_mbps[request]
    root = demand.target[request] if backwards else demand.source[request]
    far_end = demand.source[request] if backwards else demand.target[request]
    for node in range(len(market.dijkstra.cost)):
        if node != root and not _may_visit(market, request, node):
            continue
        left = demand.hard_budget[request] - delay_between(market, root, node)
        for arc in network.arcs_out[network.first_out[node] : network.first_out[node + 1]]:
            head = network.head[arc]
            crossed = arc ^ 1 if backwards else arc
            market.dijkstra.arc_cost[arc] = inf
            if _ROUNDING * network.delay[arc] + delay_between(market, far_end, head) > left:
                continue
            if _may_visit(market, request, head) and mbps <= network.limit[network.channel[crossed]]:
                market.dijkstra.arc_cost[arc] = (
                    market.base.crossing[crossed] + mbps * market.base.carried[crossed]
                )
    search(market.dijkstra, network, root, NONE)
    market.work += SEARCH_WORK * (4 * len(market.dijkstra.cost) + len(network.head) // 4)


@inline
def _is_hemmed_in(market: Market, request: int, narrowest: float) -> bool:
    """Whether the tabled paths may be barred to it."""
    if market.constraints.region[request] != NONE or market.lists.least_mbps[request] > narrowest:
        return True
    return bool(market.demand.hard_budget[request] < UNLIMITED / 2 and market.hops.per_ms < 0)


@kernel
def _cost_servers(market: Market, request: int, narrowest: float) -> float:
    """Fill in `to_server` and `from_server`, and return the cost of the direct path."""
    lists = market.lists
    nodes = market.supply.node
    source = market.demand.source[request]
    target = market.demand.target[request]
    mbps = lists.least_mbps[request]
    servers = len(nodes) if market.demand.first_step[request + 1] > market.demand.first_step[request] else 0
    if not _is_hemmed_in(market, request, narrowest):
        for server in range(servers):
            lists.to_server[server] = hop_cost(market, mbps, source, nodes[server])
            lists.from_server[server] = hop_cost(market, mbps, nodes[server], target)
        return hop_cost(market, mbps, source, target)
    if servers:
        _search_alone(market, request, True)
    for server in range(servers):
        lists.from_server[server] = market.dijkstra.cost[nodes[server]]
    _search_alone(market, request, False)
    for server in range(servers):
        lists.to_server[server] = market.dijkstra.cost[nodes[server]]
    return float(market.dijkstra.cost[target])


@inline
def _may_host(market: Market, step: int, server: int) -> bool:
    constraints = market.constraints
    cell = market.demand.step_type[step] * len(market.supply.node) + server
    if market.hosting.most_here[cell] == 0 or market.hosting.share[step] > 1:
        return False
    if constraints.frozen[market.demand.step_request[step]] and constraints.home[step] not in (NONE, server):
        return False
    return bool(constraints.permits[constraints.step_class[step], server])


@kernel
def _list_servers(market: Market, request: int) -> None:
    lists = market.lists
    pile = market.pile
    steps = range(market.demand.first_step[request], market.demand.first_step[request + 1])
    count = 0
    for server in range(len(market.supply.node)):
        node = market.supply.node[server]
        cost = lists.to_server[server] + lists.from_server[server]
        is_of_use = False
        for step in steps:
            is_of_use |= _may_host(market, step, server)
        if is_of_use and cost < inf and _may_visit(market, request, node):
            lists.by_server[server] = cost + market.base.late[request] * is_late_by(market, request, node)
            put(pile, count, server, -lists.by_server[server], 1.0)
            count += 1
    length = lists.length[request] = split(pile, 0, count, lists.server.shape[1])
    lists.beyond[request] = -pile.key[length] if length < count else inf
    sort(pile.item[:length], lists.by_server)
    for column in range(length):
        server = lists.server[request, column] = pile.item[column]
        lists.there[request, column] = lists.to_server[server]
        lists.onward[request, column] = lists.from_server[server]
        lists.detour[request, column] = lists.by_server[server]
        for step in steps:
            lists.allowed[step, column] = _may_host(market, step, server)
    market.work += 25 * len(market.supply.node) + 100 * length


@kernel
def _make_room_for_bids(market: Market) -> None:
    first_bid = market.hosting.first_bid
    for cell in range(len(first_bid)):
        first_bid[cell] = 0
    for step in range(len(market.demand.step_type)):
        request = market.demand.step_request[step]
        after = market.demand.step_type[step] * len(market.supply.node) + 1
        for column in range(market.lists.length[request]):
            first_bid[after + market.lists.server[request, column]] += 1
    for cell in range(1, len(first_bid)):
        first_bid[cell] += first_bid[cell - 1]


@entry
def list_more(market: Market, until: int) -> None:
    """Go on listing until all requests have their lists, or the `work` has reached `until`."""
    lists = market.lists
    demand = market.demand
    until = max(until, market.work + 2 * len(market.network.head))
    reprice_hops(market, market.base)
    narrowest = inf
    for arc in market.network.arcs_out:
        narrowest = min(narrowest, market.network.limit[market.network.channel[arc]])
    while lists.listed < len(demand.source) and market.work < until:
        request = lists.listed
        direct = _cost_servers(market, request, narrowest)
        if demand.first_step[request + 1] > demand.first_step[request]:
            _list_servers(market, request)
        else:
            lists.beyond[request] = direct if _may_visit(market, request, demand.source[request]) else inf
        lists.listed += 1
    if lists.listed == len(demand.source):
        _make_room_for_bids(market)

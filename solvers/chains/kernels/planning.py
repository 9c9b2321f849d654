"""Choosing a server for each step of a request, by dynamic programming over its multi-stage graph.

Stages are joined by tabled paths between a few shortlisted servers, or, where that fails, by a search of
the residual network from all servers at once. Either way the time is linear in the number of servers.
"""

from math import inf

from solvers.chains.kernels.constraints import clash, has_affinity, migration_price
from solvers.chains.kernels.data import NONE, UNLIMITED
from solvers.chains.kernels.dijkstra import reset, seed, spread
from solvers.chains.kernels.events import weighted_price
from solvers.chains.kernels.instances import server_of
from solvers.chains.kernels.legs import DELAY, FIXED, PER_MBPS, least_delay, legs_from
from solvers.chains.kernels.prices import price_live_arcs
from solvers.chains.kernels.routes import chain_length, first_segment, waypoint
from solvers.chains.kernels.shortlist import list_new, list_running
from solvers.chains.kernels.state import Workspace
from solvers.compiled import inline, kernel

# How many times its usual price delay is given, on each try at meeting a delay budget.
URGENCIES = (0.0, 3.0, 1e9)
FASTEST = len(URGENCIES) - 1


@inline
def delay_price(w: Workspace, request: int, index: int, urgency: int) -> float:
    """The price of a millisecond on a segment, beyond what `of_arc` holds."""
    price = URGENCIES[urgency] * w.prices.of_delay
    if 0 < index < chain_length(w, request):
        price += w.prices.of_inner_traffic * w.demand.mbps[first_segment(w, request) + index]
    return float(price)


@kernel
def _revisits(w: Workspace, request: int, row: int, column: int, node: int) -> bool:
    """Whether going on to `node` from a lattice entry rules out a simple path."""
    lattice = w.lattice
    if node == lattice.node[row, column]:
        return False
    if lattice.node[row, column] == w.demand.target[request]:
        return True
    while row > 0:
        row, column = row - 1, lattice.previous[row, column]
        if lattice.node[row, column] == node:
            return True
    return False


@kernel
def _clashes(w: Workspace, request: int, row: int, column: int, server: int) -> bool:
    """Whether affinity forbids a server after the steps that lead to a lattice entry."""
    while row > 0 and server != NONE:
        if clash(w, request, server, w.lattice.server[row, column]):
            return True
        row, column = row - 1, w.lattice.previous[row, column]
    return False


@inline
def _arrival_price(w: Workspace, row: int, column: int, server_before: int) -> float:
    server, price = w.lattice.server[row, column], float(w.lattice.price[row, column])
    if server != NONE and server != server_before and w.state.hosted[server] == 0:
        price += w.policy.opening_share * w.prices.of_server[server]
    return price


@kernel
def _join_by_tables(w: Workspace, request: int, row: int, urgency: int) -> None:
    lattice, sums = w.lattice, w.legs.sums
    mbps = w.demand.mbps[first_segment(w, request) + row - 1]
    per_ms = delay_price(w, request, row - 1, urgency)
    to_target = w.atlas.least_delay[w.atlas.row[w.demand.target[request]]]
    for before in range(lattice.size[row - 1]):
        cost_before, start = lattice.cost[row - 1, before], lattice.node[row - 1, before]
        if cost_before == inf:
            continue
        cheapest = legs_from(w, start, urgency == FASTEST)
        for column in range(lattice.size[row]):
            node, paths = lattice.node[row, column], cheapest
            allowed = lattice.budget - lattice.delay[row - 1, before] - to_target[node]
            if sums[paths, node, DELAY] > allowed:
                if least_delay(w, start, node) > allowed:
                    continue
                paths = legs_from(w, start, True)
            delay = sums[paths, node, DELAY]
            cost = (
                cost_before + sums[paths, node, FIXED] + mbps * sums[paths, node, PER_MBPS] + per_ms * delay
            )
            cost += _arrival_price(w, row, column, lattice.server[row - 1, before])
            if cost < lattice.cost[row, column]:
                if w.demand.simple_paths and _revisits(w, request, row - 1, before, node):
                    continue
                if has_affinity(w, request) and _clashes(
                    w, request, row - 1, before, lattice.server[row, column]
                ):
                    continue
                lattice.cost[row, column], lattice.previous[row, column] = cost, before
                lattice.delay[row, column] = lattice.delay[row - 1, before] + delay


@kernel
def _join_live(w: Workspace, request: int, row: int, urgency: int) -> None:
    lattice, frontier, target = w.lattice, w.frontier, w.demand.target[request]
    mbps = w.demand.mbps[first_segment(w, request) + row - 1]
    price_live_arcs(w, mbps, delay_price(w, request, row - 1, urgency))
    reset(frontier)
    for before in range(lattice.size[row - 1]):
        seed(
            frontier,
            lattice.node[row - 1, before],
            lattice.cost[row - 1, before],
            lattice.delay[row - 1, before],
            before,
        )
    spread(frontier, w.network, lattice.node[row, 0] if lattice.size[row] == 1 else NONE)
    for column in range(lattice.size[row]):
        node = lattice.node[row, column]
        if frontier.delay[node] + least_delay(w, target, node) > lattice.budget:
            continue
        before = frontier.origin[node]
        if not (w.demand.simple_paths and _revisits(w, request, row - 1, before, node)):
            arrival = _arrival_price(w, row, column, lattice.server[row - 1, before])
            lattice.cost[row, column], lattice.delay[row, column] = (
                frontier.cost[node] + arrival,
                frontier.delay[node],
            )
            lattice.previous[row, column] = before


@inline
def _fix_row(w: Workspace, row: int, node: int, server: int) -> None:
    lattice = w.lattice
    lattice.size[row], lattice.node[row, 0], lattice.server[row, 0] = 1, node, server
    lattice.price[row, 0] = lattice.cost[row, 0] = lattice.delay[row, 0] = lattice.previous[row, 0] = 0


@kernel
def lay_out(w: Workspace, request: int, placed: int, thrifty: bool, urgency: int, most: int) -> bool:
    """Fill the lattice with the steps already `placed` and shortlists for the rest. False if one is empty."""
    lattice, demand, steps = w.lattice, w.demand, chain_length(w, request)
    _fix_row(w, 0, demand.source[request], NONE)
    for row in range(1, placed + 1):
        _fix_row(w, row, waypoint(w, request, row), server_of(w, demand.first_step[request] + row - 1))
        hop = least_delay(w, lattice.node[row - 1, 0], lattice.node[row, 0])
        lattice.delay[row, 0] = lattice.delay[row - 1, 0] + hop
    for row in range(placed + 1, steps + 1):
        lattice.size[row] = 0
    _fix_row(w, steps + 1, demand.target[request], NONE)
    there = w.legs.typical_cost[legs_from(w, lattice.node[placed, 0], urgency == FASTEST)]
    onward = w.legs.typical_cost[legs_from(w, demand.target[request], urgency == FASTEST)]
    for row in range(placed + 1, steps + 1):
        step = demand.first_step[request] + row - 1
        list_running(w, step, row, there, onward, most)
        if not thrifty or lattice.size[row] == 0 or migration_price(w, step, NONE) > 0:
            list_new(w, step, row, there, onward, most)
        if lattice.size[row] == 0:
            return False
        for column in range(lattice.size[row]):
            lattice.cost[row, column] = inf
    return True


@kernel
def best_way(w: Workspace, request: int, placed: int, live: bool, urgency: int) -> float:
    lattice, last = w.lattice, chain_length(w, request) + 1
    for row in range(placed + 1, last + 1):
        for column in range(lattice.size[row]):
            lattice.cost[row, column] = inf
        if live and not has_affinity(w, request):  # a search from all servers at once forgets which it left
            _join_live(w, request, row, urgency)
        else:
            _join_by_tables(w, request, row, urgency)
    if lattice.cost[last, 0] < inf:
        lattice.chosen[last] = 0
        for row in range(last, placed, -1):
            lattice.chosen[row - 1] = lattice.previous[row, lattice.chosen[row]]
    return float(lattice.cost[last, 0])


@kernel
def _plan_within(w: Workspace, request: int, placed: int, live: bool, budget: float) -> float:
    """The price of a plan that keeps to a delay budget, or infinity."""
    w.lattice.budget = budget
    most = len(w.fleet.node) if live else w.policy.width
    for thrifty in (True, False):
        if thrifty and (live or not w.policy.thrifty):
            continue
        for urgency in range(len(URGENCIES) if budget < UNLIMITED else 1):
            if urgency != 1 and not lay_out(w, request, placed, thrifty, urgency, most):
                return inf
            cost = best_way(w, request, placed, live, urgency)
            if cost < inf:
                hurried = w.lattice.delay[chain_length(w, request) + 1, 0] - w.lattice.delay[placed, 0]
                return float(cost - URGENCIES[urgency] * w.prices.of_delay * hurried)
    return inf


@kernel
def plan(w: Workspace, request: int, placed: int, live: bool) -> bool:
    """Choose servers for the steps after the first `placed`, into `lattice.chosen`."""
    demand, lattice = w.demand, w.lattice
    cost = _plan_within(w, request, placed, live, demand.hard_budget[request])
    penalty = weighted_price(w.events.request_late, request, w.prices.weights)
    if cost == inf or penalty == 0:
        return cost < inf
    budget = demand.soft_budget[request]
    if lattice.delay[chain_length(w, request) + 1, 0] <= budget:
        lattice.budget = budget
        return True
    could_be_on_time = least_delay(w, demand.source[request], demand.target[request]) <= budget
    if could_be_on_time and _plan_within(w, request, placed, live, budget) > cost + penalty:
        _plan_within(w, request, placed, live, demand.hard_budget[request])
    return True

"""Finds the path of one segment with A*, over the links that its flow may cross and that have room for it."""

from math import inf

from solvers.compiled import Floats, FloatTable, inline, kernel
from solvers.compiled.rng import uniform
from solvers.rebalancing.kernels.changes import carried
from solvers.rebalancing.kernels.data import (
    DELAY,
    GOAL,
    MEASURES,
    NONE,
    PathSearch,
    Workspace,
    listed,
    path_of,
    tail,
)
from solvers.rebalancing.kernels.state import channel_guide, least_share

COST_TABLE, DELAY_TABLE = range(2)
_DRAINED_ARC = 1e3
_ROUNDING = 1 + 1e-12


@inline
def _push(search: PathSearch, key: float, node: int) -> None:
    at = search.heap_size
    search.heap_size += 1
    while at and search.heap_key[(at - 1) >> 1] > key:
        search.heap_key[at], search.heap_node[at] = (
            search.heap_key[(at - 1) >> 1],
            search.heap_node[(at - 1) >> 1],
        )
        at = (at - 1) >> 1
    search.heap_key[at], search.heap_node[at] = key, node


@inline
def _pop(search: PathSearch) -> int:
    least = search.heap_node[0]
    search.heap_size -= 1
    key, node, at = search.heap_key[search.heap_size], search.heap_node[search.heap_size], 0
    while 2 * at + 1 < search.heap_size:
        child = 2 * at + 1
        if child + 1 < search.heap_size and search.heap_key[child + 1] < search.heap_key[child]:
            child += 1
        if search.heap_key[child] >= key:
            break
        search.heap_key[at], search.heap_node[at] = search.heap_key[child], search.heap_node[child]
        at = child
    search.heap_key[at], search.heap_node[at] = key, node
    return int(least)


@inline
def _usual_cost(workspace: Workspace, arc: int, mbps: float, inner_mbps: float) -> float:
    coefficients = workspace.coefficients
    inner = inner_mbps * workspace.network.measures[arc, DELAY] * coefficients.of_inner[GOAL]
    return float(
        workspace.search.base_cost[arc]
        + coefficients.of_arc[GOAL, arc]
        + mbps * coefficients.of_mbps[GOAL, arc]
        + inner
    )


@kernel
def _fill_table(workspace: Workspace, goal: int, kind: int, distances: Floats) -> None:
    network, search, mbps = workspace.network, workspace.search, workspace.flows.typical_mbps
    for node in range(len(distances)):
        distances[node] = inf
    distances[goal], search.heap_size = 0.0, 0
    _push(search, 0.0, goal)
    while search.heap_size:
        key = search.heap_key[0]
        node = _pop(search)
        if key > distances[node]:
            continue
        for arc in listed(network.arcs_out, node):
            step = (
                network.measures[arc, DELAY]
                if kind == DELAY_TABLE
                else _usual_cost(workspace, arc ^ 1, mbps, 0.0)
            )
            if key + step < distances[network.head[arc]]:
                distances[network.head[arc]] = key + step
                _push(search, key + step, network.head[arc])


@kernel
def table_row(workspace: Workspace, node: int) -> int:
    """Returns the row of the tables that has the least cost and the least delay from every node to this one."""
    search = workspace.search
    row = node % len(search.table_node)
    if search.table_node[row] != node:
        search.table_node[row] = node
        for kind in range(2):
            _fill_table(workspace, node, kind, search.tables[row, kind])
    return row


@inline
def _share_of(workspace: Workspace, flow: int, channel: int) -> float:
    own = workspace.deployments.link_share[workspace.flows.deployment[flow]]
    return least_share(workspace, workspace.state.channel_users[channel], own)


@kernel
def _has_room(workspace: Workspace, flow: int, channel: int, mbps: float, is_closed: bool) -> bool:
    """Returns whether a flow may add traffic to a channel. It may keep what it has on a closed or an overfull one."""
    state = workspace.state
    if is_closed:
        own = carried(workspace, workspace.now, flow, channel) + mbps
        if own > carried(workspace, workspace.home, flow, channel) * _ROUNDING:
            return False
    total = state.loads.mbps[channel] + state.held.mbps[channel] + mbps
    if mbps == 0 or total <= _share_of(workspace, flow, channel) * workspace.network.capacity[channel]:
        return True
    own = carried(workspace, workspace.now, flow, channel) + mbps
    is_kept = own <= carried(workspace, workspace.saved, flow, channel) * _ROUNDING
    return bool(is_kept and (workspace.policy.is_safe or total <= state.at_start.mbps[channel] * _ROUNDING))


@kernel
def _crossed_at_home(workspace: Workspace, flow: int, link: int) -> bool:
    for segment in range(workspace.flows.first_segment[flow], workspace.flows.first_segment[flow + 1]):
        for arc in path_of(workspace.home, segment):
            if arc >> 1 == link:
                return True
    return False


@inline
def node_failure(workspace: Workspace, node: int) -> int:
    """Returns a node's index in `shared_in`. The links come before the nodes, and the servers and risk groups after."""
    return len(workspace.network.is_drained) + node


@inline
def server_failure(workspace: Workspace, server: int) -> int:
    return node_failure(workspace, len(workspace.search.cost)) + server


@inline
def risk_failure(workspace: Workspace, risk: int) -> int:
    return server_failure(workspace, len(workspace.servers.node)) + risk


@inline
def is_shared(workspace: Workspace, failure: int) -> bool:
    return bool(workspace.search.shared_in[failure] == workspace.search.flow_mark)


@kernel
def may_cross(workspace: Workspace, flow: int, segment: int, arc: int, goal: int, target: int) -> bool:
    """Returns whether a segment may take an arc. The segment ends at `goal`, and its flow at `target`."""
    network, flows, search = workspace.network, workspace.flows, workspace.search
    link, head = arc >> 1, network.head[arc]
    if (
        link == workspace.change.banned_link
        or is_shared(workspace, link)
        or is_shared(workspace, node_failure(workspace, head))
    ):
        return False
    if not (flows.in_region[flows.region[flow], head] or head == target or head == flows.source[flow]):
        return False
    if flows.is_simple[flow] and head != goal and search.visited_in[head] == search.flow_mark:
        return False
    for risk in listed(network.risks, link):
        if is_shared(workspace, risk_failure(workspace, risk)):
            return False
    is_closed = network.is_closed[workspace.deployments.outage[flows.deployment[flow]], link]
    is_left = workspace.change.avoids_drain and network.is_drained[link]
    if is_closed and (is_left or not _crossed_at_home(workspace, flow, link)):
        return False
    ahead, behind, back = network.channel[arc], network.channel[arc ^ 1], flows.back_mbps[flow]
    fits = _has_room(workspace, flow, ahead, flows.mbps[segment] + back * (ahead == behind), is_closed)
    if not (fits and (ahead == behind or _has_room(workspace, flow, behind, back, is_closed))):
        if workspace.change.bottleneck == NONE or uniform(workspace.rng) < 0.5:
            workspace.change.bottleneck = link
        return False
    return True


@inline
def _arc_cost(workspace: Workspace, flow: int, segment: int, arc: int) -> float:
    network, flows, search, loads = (
        workspace.network,
        workspace.flows,
        workspace.search,
        workspace.state.loads,
    )
    cost = _usual_cost(workspace, arc, flows.mbps[segment] + flows.back_mbps[flow], flows.inner_mbps[segment])
    cost += (loads.crossings[arc >> 1] == 0) * workspace.coefficients.of_lease[GOAL, arc >> 1]
    for side in range(2):
        channel, more = network.channel[arc ^ side], flows.back_mbps[flow] if side else flows.mbps[segment]
        cost += channel_guide(workspace, channel, loads.mbps[channel] + more) - channel_guide(
            workspace, channel, loads.mbps[channel]
        )
    cost *= search.goal_weight
    for measure in range(MEASURES):
        cost += search.weights[measure] * network.measures[arc, measure]
    if search.noise:
        cost *= 1 + search.noise * uniform(workspace.rng) ** 3
    return float(cost + _DRAINED_ARC * network.is_drained[arc >> 1])


@inline
def _estimate(workspace: Workspace, tables: FloatTable, node: int, scale: float) -> float:
    search = workspace.search
    return float(
        scale * search.goal_weight * tables[COST_TABLE, node]
        + search.weights[DELAY] * tables[DELAY_TABLE, node]
    )


@kernel
def _store_path(workspace: Workspace, segment: int, goal: int) -> bool:
    network, last_arc, now = workspace.network, workspace.search.last_arc, workspace.now
    hops, node = 0, goal
    while last_arc[node] != NONE:
        hops, node = hops + 1, tail(network, last_arc[node])
    if hops > now.arcs.shape[1]:
        return False
    now.hops[segment], node = hops, goal
    for hop in range(hops):
        now.arcs[segment, hops - 1 - hop] = last_arc[node]
        node = tail(network, last_arc[node])
    return True


@kernel
def find_path(workspace: Workspace, flow: int, segment: int, start: int, goal: int, target: int) -> bool:
    """Stores the cheapest path for a segment in `now`, under the weights in `search`. It adds no load."""
    network, flows, search = workspace.network, workspace.flows, workspace.search
    if start == goal:
        return True
    tables = search.tables[table_row(workspace, goal)]
    # The table is for typical traffic, so it is scaled down to stay a lower bound for less.
    scale = min(1.0, (flows.mbps[segment] + flows.back_mbps[flow] + 1e-30) / (flows.typical_mbps + 1e-30))
    if tables[DELAY_TABLE, start] == inf:
        return False
    search.search += 2  # an odd value marks a node whose cost is final
    search.reached_in[start], search.cost[start], search.last_arc[start], search.heap_size = (
        search.search,
        0.0,
        NONE,
        0,
    )
    _push(search, 0.0, start)
    while search.heap_size:
        node = _pop(search)
        if node == goal:
            return _store_path(workspace, segment, goal)
        if search.reached_in[node] > search.search:
            continue
        search.reached_in[node] += 1
        for arc in listed(network.arcs_out, node):
            head = network.head[arc]
            if search.reached_in[head] > search.search or tables[DELAY_TABLE, head] > flows.most[flow, DELAY]:
                continue
            cost = search.cost[node] + _arc_cost(workspace, flow, segment, arc)
            is_better = search.reached_in[head] < search.search or cost < search.cost[head]
            if is_better and may_cross(workspace, flow, segment, arc, goal, target):
                search.reached_in[head], search.cost[head], search.last_arc[head] = search.search, cost, arc
                _push(search, cost + _estimate(workspace, tables, head, scale), head)
    return False

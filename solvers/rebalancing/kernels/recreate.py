"""Chooses servers for the instances that a change has removed, the largest instance first."""

from math import inf

from solvers.compiled import inline, kernel
from solvers.compiled.rng import below, uniform
from solvers.rebalancing.kernels.changes import FULL, cell_for, is_open_to, keeps_groups, put, remove_instance
from solvers.rebalancing.kernels.data import DELAY, GOAL, NONE, SERVER_LEVEL, Workspace, listed, path_of
from solvers.rebalancing.kernels.paths import COST_TABLE, DELAY_TABLE, table_row
from solvers.rebalancing.kernels.routing import urgency
from solvers.rebalancing.kernels.state import drain_cost, fill_of, hosting_cost, is_at, node_of, server_guide

_ROOMY_SAMPLE = 24
_ANY_SAMPLE = 4
_EJECTION_SAMPLE = 12
_SCAN_ALL = 0.02  # the probability that every server is a candidate
_MOST_FLOWS = 24  # that estimate the cost of a server


@kernel
def _offer(workspace: Workspace, instance: int, server: int) -> None:
    """Adds a server to the candidates, if the instance fits there and the change does not ban it."""
    focus, change = workspace.focus, workspace.change
    if server == NONE or workspace.marks[server] == workspace.mark:
        return
    workspace.marks[server] = workspace.mark
    is_banned = server == change.banned_server or workspace.servers.node[server] == change.banned_node
    if not is_banned and cell_for(workspace, instance, server) != FULL:
        focus.candidates[focus.candidate_count] = server
        focus.candidate_count += 1


@inline
def _offer_at(workspace: Workspace, instance: int, node: int) -> None:
    servers = listed(workspace.servers.at_node, node)
    if len(servers):
        _offer(workspace, instance, servers[below(workspace.rng, len(servers))])


@kernel
def _offer_near_flows(workspace: Workspace, instance: int) -> None:
    """Offers servers on and beside the last paths of two of an instance's flows, and those of their other instances."""
    flows, own, network = workspace.flows, listed(workspace.instances.flows, instance), workspace.network
    for _ in range(min(2, len(own))):
        flow = own[below(workspace.rng, len(own))]
        if flows.source[flow] != NONE:
            _offer_at(workspace, instance, flows.source[flow])
        for segment in range(flows.first_segment[flow], flows.first_segment[flow + 1]):
            for other in flows.ends[segment]:
                if other != NONE:
                    _offer(workspace, instance, workspace.now.server[other])
            for arc in path_of(workspace.saved, segment):
                _offer_at(workspace, instance, network.head[arc])
    for arc in listed(network.arcs_out, workspace.servers.node[workspace.saved.server[instance]])[:8]:
        _offer_at(workspace, instance, network.head[arc])


@kernel
def _gather(workspace: Workspace, instance: int) -> None:
    focus, change, count = workspace.focus, workspace.change, len(workspace.servers.node)
    workspace.mark += 1
    focus.candidate_count = 0
    _offer(workspace, instance, workspace.home.server[instance])
    _offer(workspace, instance, change.favoured_server)
    for other in change.instances[max(0, change.instance_count - 16) : change.instance_count]:
        _offer(workspace, instance, workspace.saved.server[other])
        _offer(workspace, instance, workspace.now.server[other])
    offset = below(workspace.rng, focus.roomy_count)
    for index in range(min(focus.roomy_count, _ROOMY_SAMPLE)):
        _offer(workspace, instance, focus.active[(offset + index) % focus.roomy_count])
    for _ in range(_ANY_SAMPLE):
        _offer(workspace, instance, below(workspace.rng, count))
    _offer_near_flows(workspace, instance)
    for server in range(count if uniform(workspace.rng) < _SCAN_ALL * min(1.0, 200 / count) else 0):
        _offer(workspace, instance, server)


@kernel
def _neighbour(workspace: Workspace, flow: int, segment: int, side: int) -> int:
    """Returns the node of the nearest end of a flow that has a place, going back (`side` 0) or ahead from a segment."""
    flows = workspace.flows
    while flows.first_segment[flow] <= segment < flows.first_segment[flow + 1]:
        instance = flows.ends[segment, side]
        if instance == NONE:
            targets = listed(flows.targets, flow)
            return int(targets[below(workspace.rng, len(targets))] if side else flows.source[flow])
        if workspace.now.server[instance] != NONE:
            return node_of(workspace, instance)
        segment += 2 * side - 1
    return NONE


@kernel
def _add_flow_costs(workspace: Workspace, instance: int, flow: int, scale: float) -> None:
    """Adds an estimate of a flow's cost to each candidate. It is infinite if the flow can't keep its delay bound."""
    flows, focus = workspace.flows, workspace.focus
    of_delay, partner = urgency(workspace, flow), flows.partner[flow]
    for segment in range(flows.first_segment[flow], flows.first_segment[flow + 1]):
        inner = flows.inner_mbps[segment] * workspace.coefficients.of_inner[GOAL]
        for side in range(2):
            node = (
                _neighbour(workspace, flow, segment, 1 - side)
                if flows.ends[segment, side] == instance
                else NONE
            )
            if node != NONE:
                tables = workspace.search.tables[table_row(workspace, node)]
                for at in range(focus.candidate_count):
                    site = workspace.servers.node[focus.candidates[at]]
                    delay = tables[DELAY_TABLE, site]
                    cost = scale * (tables[COST_TABLE, site] + (inner + of_delay) * delay)
                    focus.candidate_cost[at] += inf if delay > flows.most[flow, DELAY] else cost
    if partner != NONE and flows.level[flow] >= SERVER_LEVEL:
        for other in flows.ends[flows.first_segment[partner] : flows.first_segment[partner + 1] - 1]:
            for at in range(focus.candidate_count):
                focus.candidate_cost[at] += (
                    inf if focus.candidates[at] == workspace.now.server[other[1]] else 0.0
                )


@kernel
def _server_cost(workspace: Workspace, instance: int, server: int) -> float:
    state, coefficients, policy = workspace.state, workspace.coefficients, workspace.policy
    fill, node = state.fill[server] + fill_of(workspace, instance, server), workspace.servers.node[server]
    cost = drain_cost(workspace, server) + hosting_cost(workspace, GOAL, instance, server)
    if state.loads.hosted[server]:
        cost += server_guide(workspace, server, fill) - server_guide(workspace, server, state.fill[server])
    elif server != workspace.change.favoured_server:
        cost += coefficients.of_server[GOAL, server] + server_guide(workspace, server, fill)
        cost += (state.loads.site_servers[node] == 0) * coefficients.of_site[GOAL, node]
    if server != workspace.home.server[instance]:
        cost += policy.move_cost + coefficients.of_migration * workspace.instances.steps[instance]
    # Between equal servers, the fuller one is more likely to be taken.
    return float(
        cost
        + 0.5 * policy.move_cost * (0.3 * uniform(workspace.rng) - fill)
        - policy.temperature * uniform(workspace.rng)
    )


@kernel
def _best_server(workspace: Workspace, instance: int, is_random: bool) -> int:
    focus, flows = workspace.focus, listed(workspace.instances.flows, instance)
    _gather(workspace, instance)
    for at in range(focus.candidate_count):
        focus.candidate_cost[at] = _server_cost(workspace, instance, focus.candidates[at])
    offset, sample = below(workspace.rng, len(flows)), min(len(flows), _MOST_FLOWS)
    for index in range(sample):
        _add_flow_costs(workspace, instance, flows[(offset + index) % len(flows)], len(flows) / sample)
    best, least = NONE, inf
    for at in range(focus.candidate_count):
        server, cost = focus.candidates[at], focus.candidate_cost[at]
        if is_random and cost < inf:
            cost = drain_cost(workspace, server) + uniform(workspace.rng)
        if cost < least and keeps_groups(workspace, instance, server):
            best, least = server, cost
    return best


@kernel
def _makes_room(workspace: Workspace, instance: int, other: int, server: int) -> bool:
    """Estimates whether an instance would fit a server without another. It ignores cells and headroom."""
    needs, used = workspace.instances.needs, workspace.state.loads.used[server]
    enough = True
    for resource in range(len(used)):
        enough &= (
            used[resource] + needs[instance, resource] - needs[other, resource]
            <= workspace.servers.offers[server, resource]
        )
    return enough


@kernel
def _eject_smaller(workspace: Workspace, instance: int) -> int:
    """Removes the smallest instance that makes room for this one on an active server. Returns that server or NONE."""
    focus, state, instances = workspace.focus, workspace.state, workspace.instances
    best, least = NONE, instances.size[instance]
    for index in range(_EJECTION_SAMPLE if focus.active_count else 0):
        server = focus.active[
            below(workspace.rng, focus.roomy_count if focus.roomy_count and index & 1 else focus.active_count)
        ]
        other = state.first_hosted[server] if is_open_to(workspace, instance, server) else NONE
        while other != NONE:
            # An instance that has already moved can move again at no extra cost.
            is_home = is_at(workspace.home, other, server, workspace.now.cell[other])
            size = instances.size[other] * (1.0 if is_home else 0.6)
            is_smaller = instances.size[other] < instances.size[instance] and size < least
            if (
                is_smaller
                and not instances.is_fixed[other]
                and _makes_room(workspace, instance, other, server)
            ):
                best, least = other, size
            other = state.next_hosted[other]
    if best == NONE:
        return NONE
    server = workspace.now.server[best]
    remove_instance(workspace, best)
    return int(server)


@kernel
def try_put(workspace: Workspace, instance: int, server: int) -> bool:
    cell = cell_for(workspace, instance, server)
    if cell == FULL or not keeps_groups(workspace, instance, server):
        return False
    put(workspace, instance, server, cell)
    return True


@kernel
def _largest_removed(workspace: Workspace) -> int:
    largest, most = NONE, -1.0
    for instance in workspace.change.instances[: workspace.change.instance_count]:
        if workspace.now.server[instance] == NONE:
            size = (workspace.instances.size[instance] + 1e-9) * (1 + 0.5 * uniform(workspace.rng))
            if size > most:
                largest, most = instance, size
    return largest


@kernel
def recreate(workspace: Workspace, ejections: int, is_random: bool) -> bool:
    """Puts all removed instances on servers, and returns whether that was possible.

    An instance that fits no active server may take the place of a smaller one, up to `ejections` times. With
    `is_random`, the first instance takes any server that suits it.
    """
    while True:
        instance = _largest_removed(workspace)
        if instance == NONE:
            return True
        server = _best_server(workspace, instance, is_random)
        is_random = False
        is_costly = server == NONE or workspace.servers.is_drained[server]
        if not is_costly and server != workspace.change.favoured_server:
            is_costly = (
                workspace.state.loads.hosted[server] == 0
                and workspace.coefficients.of_server[GOAL, server] > 0
            )
        if is_costly and ejections > 0 and not workspace.policy.is_safe:
            ejections -= 1
            cleared = _eject_smaller(workspace, instance)
            if cleared != NONE and try_put(workspace, instance, cleared):
                continue
        if server == NONE or not try_put(workspace, instance, server):
            return False

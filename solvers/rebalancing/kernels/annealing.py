"""Improves the layout by simulated annealing. Each move removes a few instances or flows, and puts them back."""

from math import inf, log

from solvers.compiled import entry, inline, kernel
from solvers.compiled.rng import below, uniform
from solvers.rebalancing.kernels.changes import (
    FULL,
    begin,
    cell_for,
    is_open_to,
    release_held,
    remove_flow,
    remove_instance,
    undo,
)
from solvers.rebalancing.kernels.data import (
    FOLLOW,
    GOAL,
    MAX_LATENCY,
    NONE,
    SEARCH,
    Workspace,
    listed,
    path_of,
)
from solvers.rebalancing.kernels.limits import keeps_limits
from solvers.rebalancing.kernels.recreate import recreate, try_put
from solvers.rebalancing.kernels.routing import route_all
from solvers.rebalancing.kernels.state import (
    channel_guide,
    crosses_drain,
    is_at,
    measure_peaks,
    rise,
    soft_peak,
)

_MOST_REMOVED = 200  # instances, or flows of one link
_MOST_EJECTED = 4
_ROUNDING = 1e-13


@inline
def _happens(workspace: Workspace, chance: float) -> bool:
    return uniform(workspace.rng) < chance


@kernel
def _refresh_focus(workspace: Workspace) -> None:
    focus, state, now, servers = workspace.focus, workspace.state, workspace.now, workspace.servers
    focus.moved_count = focus.draining_count = focus.active_count = focus.roomy_count = 0
    for instance in range(len(now.server)):
        focus.moved[focus.moved_count] = focus.draining[focus.draining_count] = instance
        focus.moved_count += not is_at(workspace.home, instance, now.server[instance], now.cell[instance])
        focus.draining_count += (
            servers.is_drained[now.server[instance]] and not workspace.instances.is_fixed[instance]
        )
    for flow in range(len(state.delay) if state.totals.undrained else 0):
        focus.draining[focus.draining_count] = -1 - flow
        focus.draining_count += crosses_drain(workspace, flow)
    for server in range(len(servers.node)):
        if state.loads.hosted[server] and not servers.is_drained[server]:
            has_room = True
            for resource in range(len(focus.least_needs)):
                has_room &= (
                    state.loads.used[server, resource] + focus.least_needs[resource]
                    <= servers.offers[server, resource]
                )
            focus.active[focus.active_count] = server
            if has_room:  # it goes to a random position among the servers that have room
                other = below(workspace.rng, focus.roomy_count + 1)
                focus.active[focus.active_count] = focus.active[focus.roomy_count]
                focus.active[focus.roomy_count] = focus.active[other]
                focus.active[other] = server
                focus.roomy_count += 1
            focus.active_count += 1


@inline
def _active_server(workspace: Workspace) -> int:
    focus = workspace.focus
    if focus.active_count == 0:
        return below(workspace.rng, len(workspace.servers.node))
    return int(focus.active[below(workspace.rng, focus.active_count)])


@kernel
def _remove_server(workspace: Workspace, server: int) -> None:
    instance = workspace.state.first_hosted[server]
    while instance != NONE and workspace.change.instance_count < _MOST_REMOVED:
        following = workspace.state.next_hosted[instance]
        remove_instance(workspace, instance)
        instance = following


@kernel
def _remove_companions(workspace: Workspace, with_flows: bool) -> None:
    """Removes the instances that must stay together with a removed one of their deployment, or that share its flows."""
    change, instances, flows = workspace.change, workspace.instances, workspace.flows
    at = 0
    while at < change.instance_count < _MOST_REMOVED:
        instance = change.instances[at]
        for group in listed(instances.groups, instance):
            for member in listed(workspace.groups.members, group):
                if (
                    workspace.groups.together[group]
                    and member >= 0
                    and instances.deployment[member] == instances.deployment[instance]
                ):
                    remove_instance(workspace, member)
        own = listed(instances.flows, instance)
        if with_flows and len(own) and (at == 0 or _happens(workspace, 1 / (at + 1))):
            flow = own[below(workspace.rng, len(own))]
            for ends in flows.ends[flows.first_segment[flow] : flows.first_segment[flow + 1]]:
                for other in ends:
                    if other != NONE:
                        remove_instance(workspace, other)
        at += 1


@kernel
def _force_onto(workspace: Workspace, instance: int, server: int) -> bool:
    """Puts an instance on a server, after removing others from there if it has no room. Newcomers are removed first."""
    state = workspace.state
    remove_instance(workspace, instance)
    is_allowed = server == workspace.home.server[instance] or is_open_to(workspace, instance, server)
    if workspace.now.server[instance] != NONE or not is_allowed:
        return False
    for _ in range(_MOST_EJECTED):
        if cell_for(workspace, instance, server) != FULL and try_put(workspace, instance, server):
            return True
        chosen, other, most = NONE, state.first_hosted[server], 0.0
        while other != NONE:
            key = uniform(workspace.rng) * (1 + 3 * (workspace.home.server[other] != server))
            if key > most:
                chosen, most = other, key
            other = state.next_hosted[other]
        if chosen == NONE:
            return False
        remove_instance(workspace, chosen)
    return try_put(workspace, instance, server)


@kernel
def _evacuate(workspace: Workspace) -> bool:
    """Empties a lightly used server or its site. Sometimes another server is switched on in its place."""
    change, state = workspace.change, workspace.state
    server = _active_server(workspace)
    for _ in range(below(workspace.rng, 6)):
        other = _active_server(workspace)
        server = other if 0 < state.fill[other] < state.fill[server] else server
    node, other = workspace.servers.node[server], below(workspace.rng, len(state.fill))
    if workspace.focus.moved_count and _happens(workspace, 0.5):
        other = workspace.home.server[
            workspace.focus.moved[below(workspace.rng, workspace.focus.moved_count)]
        ]
    change.banned_server = server
    _remove_server(workspace, server)
    if workspace.coefficients.of_site[GOAL, node] > 0 and _happens(workspace, 0.5):
        change.banned_node = node
        for neighbour in listed(workspace.servers.at_node, node):
            _remove_server(workspace, neighbour)
    if _happens(workspace, 0.5) and state.loads.hosted[other] == 0 and other != server:
        change.favoured_server = other
        for native in listed(workspace.servers.natives, other):
            remove_instance(workspace, native)
        if _happens(workspace, 0.2):
            _remove_server(workspace, _active_server(workspace))
    return recreate(workspace, below(workspace.rng, 12), False)


@kernel
def _remove_users(workspace: Workspace, link: int, most: int) -> None:
    """Removes up to `most` of the flows that cross a link, to be routed anew."""
    flows = workspace.flows
    offset = below(workspace.rng, len(flows.deployment))
    for index in range(len(flows.deployment)):
        if most == 0 or workspace.state.loads.crossings[link] == 0:
            return
        flow, crosses = (offset + index) % len(flows.deployment), False
        for segment in range(flows.first_segment[flow], flows.first_segment[flow + 1]):
            for arc in path_of(workspace.now, segment):
                crosses |= arc >> 1 == link
        if crosses:
            remove_flow(workspace, flow, SEARCH)
            most -= 1


@kernel
def _remove_from_flow(workspace: Workspace, flow: int) -> None:
    """Removes some of the instances that a flow passes."""
    for ends in workspace.flows.ends[
        workspace.flows.first_segment[flow] : workspace.flows.first_segment[flow + 1]
    ]:
        for instance in ends:
            if instance != NONE and _happens(workspace, 0.5):
                remove_instance(workspace, instance)


@kernel
def _most_urgent_flow(workspace: Workspace) -> int:
    """Returns the flow with the fullest link or the longest delay among a few random ones, as the goal weighs them."""
    flows, state, network = workspace.flows, workspace.state, workspace.network
    chosen, most = NONE, -1.0
    for _ in range(1 + below(workspace.rng, 16)):
        flow = below(workspace.rng, len(flows.deployment))
        key = soft_peak(workspace, MAX_LATENCY, state.delay[flow] + flows.processing_ms[flow])
        for segment in range(flows.first_segment[flow], flows.first_segment[flow + 1]):
            for arc in path_of(workspace.now, segment):
                key += channel_guide(workspace, network.channel[arc], state.loads.mbps[network.channel[arc]])
        if key > most:
            chosen, most = flow, key
    return chosen


@kernel
def _reroute(workspace: Workspace, flow: int) -> bool:
    """Gives a flow new paths or its original ones, perhaps with new servers, or takes traffic off one of its links."""
    flows, change = workspace.flows, workspace.change
    segment = flows.first_segment[flow] + below(
        workspace.rng, flows.first_segment[flow + 1] - flows.first_segment[flow]
    )
    path = path_of(workspace.now, segment)
    link = path[below(workspace.rng, len(path))] >> 1 if len(path) else NONE
    remove_flow(workspace, flow, FOLLOW if _happens(workspace, 0.3) else SEARCH)
    if link != NONE and _happens(workspace, 0.2):
        change.banned_link = link
        if workspace.coefficients.of_lease[GOAL, link] > 0:
            _remove_users(workspace, link, _MOST_REMOVED)
    if _happens(workspace, 0.25):
        _remove_from_flow(workspace, flow)
    return recreate(workspace, 1, _happens(workspace, 0.3))


@kernel
def _relocate(workspace: Workspace, instance: int) -> bool:
    kind, server = uniform(workspace.rng), workspace.now.server[instance]
    if kind < 0.2 and server != workspace.home.server[instance]:
        for flow in listed(workspace.instances.flows, instance):
            remove_flow(workspace, flow, FOLLOW)
        return _force_onto(workspace, instance, workspace.home.server[instance]) and recreate(
            workspace, 3, False
        )
    if kind < 0.45:
        other = _active_server(workspace) if kind < 0.4 else below(workspace.rng, len(workspace.servers.node))
        return other != server and _force_onto(workspace, instance, other) and recreate(workspace, 2, False)
    remove_instance(workspace, instance)
    if kind < 0.7:
        _remove_companions(workspace, kind < 0.6)
    if _happens(workspace, 0.5):
        workspace.change.banned_server = server
    return recreate(workspace, below(workspace.rng, 3), _happens(workspace, 0.15))


@kernel
def _propose(workspace: Workspace) -> bool:
    """Makes a random change to the instances, and returns whether all have a place. The flows are still removed."""
    focus, instances, flows = workspace.focus, len(workspace.now.server), len(workspace.flows.deployment)
    workspace.change.removes_partners = _happens(workspace, 0.4)
    if focus.draining_count and _happens(workspace, 0.5):
        item = focus.draining[below(workspace.rng, focus.draining_count)]
        return _relocate(workspace, item) if item >= 0 else _reroute(workspace, -1 - item)
    if flows and (instances == 0 or _happens(workspace, 0.25)):
        return _reroute(workspace, _most_urgent_flow(workspace))
    if _happens(workspace, 0.15):
        return _evacuate(workspace)
    if focus.moved_count and _happens(workspace, 0.6):
        return _relocate(workspace, focus.moved[below(workspace.rng, focus.moved_count)])
    return _relocate(workspace, below(workspace.rng, instances))


@entry
def anneal(workspace: Workspace, moves: int) -> None:
    """Tries this many moves at the policy's temperature."""
    policy, change, peaks = workspace.policy, workspace.change, workspace.state.peaks
    of_peaks = measure_peaks(workspace, peaks)
    refresh_every = (
        8 + (len(workspace.now.server) + len(workspace.servers.node) + len(workspace.state.delay)) // 32
    )
    for move in range(moves):
        if move % refresh_every == 0:
            _refresh_focus(workspace)
        begin(workspace)
        is_placed = _propose(workspace)
        if is_placed and change.flow_count and change.bottleneck != NONE and _happens(workspace, 0.1):
            _remove_users(workspace, change.bottleneck, 1 + below(workspace.rng, 3))
            change.bottleneck = NONE
        after, increase = of_peaks, inf
        if is_placed and route_all(workspace):
            after = measure_peaks(workspace, peaks) if policy.is_exact else of_peaks
            increase = rise(workspace, change.totals) + after - of_peaks
        if increase <= _ROUNDING - policy.temperature * log(1 - uniform(workspace.rng)) and keeps_limits(
            workspace
        ):
            release_held(workspace)
            of_peaks = after
        else:
            undo(workspace)

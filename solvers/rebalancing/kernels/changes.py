"""Removes instances and flows from the layout, puts instances back, and undoes such a change.

Under `Policy.is_safe`, what a change removes still holds its old capacity, as it does in make before break.
"""

from solvers.compiled import inline, kernel
from solvers.compiled.rng import below
from solvers.rebalancing.kernels.data import (
    BARRED,
    GROUPED,
    KEEP,
    NO_ROOM,
    NONE,
    POSSIBLE,
    Layout,
    Workspace,
    listed,
    path_of,
)
from solvers.rebalancing.kernels.state import (
    copy_totals,
    count_flow,
    count_instance,
    is_at,
    least_share,
    take,
)

FULL = -2
"""Stands in for a cell where an instance does not fit."""


@kernel
def begin(workspace: Workspace) -> None:
    change = workspace.change
    change.number += 1
    change.instance_count = change.flow_count = change.routed_count = 0
    change.banned_server = change.banned_node = change.banned_link = change.favoured_server = NONE
    change.removes_partners = change.avoids_drain = False
    copy_totals(change.totals, workspace.state.totals)


@kernel
def carried(workspace: Workspace, layout: Layout, flow: int, channel: int) -> float:
    """Returns the Mbps that a flow puts on a channel in a layout."""
    flows, of_arc = workspace.flows, workspace.network.channel
    mbps = 0.0
    for segment in range(flows.first_segment[flow], flows.first_segment[flow + 1]):
        for arc in path_of(layout, segment):
            mbps += (of_arc[arc] == channel) * flows.mbps[segment] + (
                of_arc[arc ^ 1] == channel
            ) * flows.back_mbps[flow]
    return mbps


@kernel
def hold_old_channels(workspace: Workspace, flow: int, sign: int) -> None:
    """Adds what a removed flow no longer sends over its old channels to the held loads, or takes it away."""
    if not workspace.policy.is_safe:
        return
    workspace.mark += 1
    for segment in range(workspace.flows.first_segment[flow], workspace.flows.first_segment[flow + 1]):
        for arc in path_of(workspace.saved, segment):
            for side in range(2):
                channel = workspace.network.channel[arc ^ side]
                if workspace.marks[channel] != workspace.mark:
                    workspace.marks[channel] = workspace.mark
                    left = carried(workspace, workspace.saved, flow, channel) - carried(
                        workspace, workspace.now, flow, channel
                    )
                    workspace.state.held.mbps[channel] += sign * max(left, 0.0)


@inline
def _hold_old_place(workspace: Workspace, instance: int, sign: int) -> None:
    """Counts a removed instance as still holding the place where it was, unless it is back there."""
    is_back = is_at(workspace.saved, instance, workspace.now.server[instance], workspace.now.cell[instance])
    if workspace.policy.is_safe and not is_back:
        take(workspace, workspace.state.held, workspace.saved, instance, sign)


@inline
def copy_path(target: Layout, source: Layout, segment: int) -> None:
    target.hops[segment] = source.hops[segment]
    for hop in range(source.hops[segment]):
        target.arcs[segment, hop] = source.arcs[segment, hop]


@kernel
def _remove_one_flow(workspace: Workspace, flow: int, routing: int) -> None:
    change = workspace.change
    if change.flow_in[flow] == change.number:
        change.routing[flow] = max(change.routing[flow], routing)
    elif not workspace.flows.is_fixed[flow]:
        change.flow_in[flow], change.routing[flow] = change.number, routing
        change.flows[change.flow_count] = flow
        change.flow_count += 1
        count_flow(workspace, flow, -1)
        for segment in range(workspace.flows.first_segment[flow], workspace.flows.first_segment[flow + 1]):
            copy_path(workspace.saved, workspace.now, segment)
            workspace.now.hops[segment] = 0
        hold_old_channels(workspace, flow, 1)


@kernel
def remove_flow(workspace: Workspace, flow: int, routing: int) -> None:
    """Takes a flow off its links, to be routed again at the end of the change."""
    _remove_one_flow(workspace, flow, routing)
    if workspace.change.removes_partners and workspace.flows.partner[flow] != NONE:
        _remove_one_flow(workspace, workspace.flows.partner[flow], KEEP)


@kernel
def remove_instance(workspace: Workspace, instance: int) -> None:
    """Takes an instance off its server, and its flows off their links. A fixed instance stays."""
    change, now = workspace.change, workspace.now
    if workspace.instances.is_fixed[instance] or now.server[instance] == NONE:
        return
    if change.instance_in[instance] != change.number:
        change.instance_in[instance] = change.number
        change.instances[change.instance_count] = instance
        change.instance_count += 1
        workspace.saved.server[instance], workspace.saved.cell[instance] = (
            now.server[instance],
            now.cell[instance],
        )
        for flow in listed(workspace.instances.flows, instance):
            remove_flow(workspace, flow, KEEP)
    count_instance(workspace, instance, -1)
    _hold_old_place(workspace, instance, -1)
    now.server[instance] = NONE
    _hold_old_place(workspace, instance, 1)


@kernel
def put(workspace: Workspace, instance: int, server: int, cell: int) -> None:
    _hold_old_place(workspace, instance, -1)
    workspace.now.server[instance], workspace.now.cell[instance] = server, cell
    _hold_old_place(workspace, instance, 1)
    count_instance(workspace, instance, 1)


@inline
def is_open_to(workspace: Workspace, instance: int, server: int) -> bool:
    """Returns whether an instance may start on a server, whatever else runs there."""
    instances = workspace.instances
    outage = workspace.deployments.outage[instances.deployment[instance]]
    return bool(
        instances.permits[instances.mask[instance], server]
        and not workspace.servers.is_closed[outage, server]
    )


@inline
def _share_on(workspace: Workspace, instance: int, server: int) -> float:
    """Returns the share of a server that may be filled: the least that the instance or any other there allows."""
    own = workspace.deployments.server_share[workspace.instances.deployment[instance]]
    return least_share(workspace, workspace.state.server_users[server], own)


@inline
def _has_room(workspace: Workspace, instance: int, place: int, share: float, is_home: bool) -> bool:
    needs, state = workspace.instances.needs[instance], workspace.state
    enough = True
    for resource in range(len(needs)):
        most = share * workspace.servers.offers[place, resource]
        if is_home:  # what already runs in the headroom may stay there
            most = max(most, state.at_start.used[place, resource] * (1 + 1e-10))
        taken = state.loads.used[place, resource] + state.held.used[place, resource]
        enough &= needs[resource] == 0 or taken + needs[resource] <= most
    return enough


@kernel
def fits(workspace: Workspace, instance: int, server: int, cell: int) -> bool:
    """Returns whether a removed instance has room on a server, and in one of its cells unless that is NONE."""
    if workspace.policy.is_safe and is_at(workspace.saved, instance, server, cell):
        return True
    share, is_home = _share_on(workspace, instance, server), is_at(workspace.home, instance, server, cell)
    if not (is_home or is_open_to(workspace, instance, server)):
        return False
    return _has_room(workspace, instance, server, share, is_home) and (
        cell == NONE or _has_room(workspace, instance, cell, share, is_home)
    )


@kernel
def cell_for(workspace: Workspace, instance: int, server: int) -> int:
    """Returns a cell with room for a removed instance, NONE if it fits the server and needs no cell, or else FULL."""
    first, end = workspace.servers.first_cell[server], workspace.servers.first_cell[server + 1]
    if first == end or not workspace.instances.needs_cell[instance]:
        return NONE if fits(workspace, instance, server, NONE) else FULL
    own = workspace.home.cell[instance]
    if first <= own < end and fits(workspace, instance, server, own):
        return int(own)
    offset = below(workspace.rng, end - first)
    for index in range(end - first):
        cell = first + (offset + index) % (end - first)
        if fits(workspace, instance, server, cell):
            return int(cell)
    return FULL


@kernel
def keeps_groups(workspace: Workspace, instance: int, server: int) -> bool:
    groups = workspace.groups
    for group in listed(workspace.instances.groups, instance):
        domain = groups.domain[groups.row[group]]
        if domain[server] == NONE:
            return False
        for member in listed(groups.members, group):
            other = workspace.now.server[member] if member >= 0 else -1 - member
            if (
                member != instance
                and other != NONE
                and (domain[other] == domain[server]) != groups.together[group]
            ):
                return False
    return True


@kernel
def obstacle_on(workspace: Workspace, instance: int, server: int) -> int:
    """Returns what keeps a removed instance off a server, or POSSIBLE. Its flows are not tested."""
    if not is_open_to(workspace, instance, server):
        return BARRED
    if not keeps_groups(workspace, instance, server):
        return GROUPED
    return NO_ROOM if cell_for(workspace, instance, server) == FULL else POSSIBLE


@kernel
def release_held(workspace: Workspace) -> None:
    """Frees the capacity that the present change has left."""
    change = workspace.change
    for instance in change.instances[: change.instance_count]:
        _hold_old_place(workspace, instance, -1)
    for flow in change.flows[: change.flow_count]:
        hold_old_channels(workspace, flow, -1)


@kernel
def undo(workspace: Workspace) -> None:
    change, now, saved = workspace.change, workspace.now, workspace.saved
    release_held(workspace)
    for flow in change.flows[: change.routed_count]:
        count_flow(workspace, flow, -1)
    for instance in change.instances[: change.instance_count]:
        if now.server[instance] != NONE:
            count_instance(workspace, instance, -1)
        now.server[instance], now.cell[instance] = saved.server[instance], saved.cell[instance]
        count_instance(workspace, instance, 1)
    for flow in change.flows[: change.flow_count]:
        for segment in range(workspace.flows.first_segment[flow], workspace.flows.first_segment[flow + 1]):
            copy_path(now, saved, segment)
        count_flow(workspace, flow, 1)
    copy_totals(workspace.state.totals, change.totals)

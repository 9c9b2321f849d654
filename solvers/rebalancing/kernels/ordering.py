"""Moves the deployments towards the `wanted` layout, one make-before-break step at a time."""

from solvers.compiled import entry, inline, kernel
from solvers.compiled.rng import below
from solvers.rebalancing.kernels.changes import (
    begin,
    copy_path,
    fits,
    keeps_groups,
    obstacle_on,
    put,
    remove_flow,
    remove_instance,
    undo,
)
from solvers.rebalancing.kernels.data import (
    BARRED,
    FOLLOW,
    NONE,
    POSSIBLE,
    SEARCH,
    Workspace,
    listed,
    path_of,
)
from solvers.rebalancing.kernels.limits import keeps_limits
from solvers.rebalancing.kernels.recreate import try_put
from solvers.rebalancing.kernels.routing import route_all
from solvers.rebalancing.kernels.state import has_paths_of, is_at

_MOST_DETOURS = 2
_MOST_ROUTED_TRIES = 24
_ALONE, _WITH_PARTNERS, _WITH_COMPANIONS = range(3)


@inline
def _is_due(workspace: Workspace, instance: int) -> bool:
    return not is_at(workspace.wanted, instance, workspace.now.server[instance], workspace.now.cell[instance])


@kernel
def _commit(workspace: Workspace) -> None:
    """Makes a change part of what runs. What it has left stays held until the step ends."""
    change, now, home = workspace.change, workspace.now, workspace.home
    for instance in change.instances[: change.instance_count]:
        home.server[instance], home.cell[instance] = now.server[instance], now.cell[instance]
    for flow in change.flows[: change.flow_count]:
        for segment in range(workspace.flows.first_segment[flow], workspace.flows.first_segment[flow + 1]):
            copy_path(home, now, segment)
    # A limit that was exceeded holds again at the lower value that has been reached.
    limits = workspace.limits
    for limit in range(len(limits.most)):
        limits.ceiling[limit] = min(
            limits.ceiling[limit], max(limits.most[limit], workspace.levels[limit] * (1 + 1e-12))
        )


@kernel
def _finish(workspace: Workspace, is_placed: bool) -> bool:
    """Routes the removed flows, and commits the change if it keeps all limits. Otherwise it undoes the change."""
    if is_placed and route_all(workspace) and keeps_limits(workspace):
        _commit(workspace)
        return True
    undo(workspace)
    return False


@inline
def _remove_if_due(workspace: Workspace, instance: int, deployment: int) -> None:
    if (
        instance >= 0
        and workspace.instances.deployment[instance] == deployment
        and _is_due(workspace, instance)
    ):
        remove_instance(workspace, instance)


@kernel
def _remove_companions(workspace: Workspace, deployment: int) -> None:
    """Removes the instances that are due to move and that share a group or a request with a removed one."""
    change, flows = workspace.change, workspace.flows
    instance_at = flow_at = 0
    while instance_at < change.instance_count or flow_at < change.flow_count:
        if instance_at < change.instance_count:
            for group in listed(workspace.instances.groups, change.instances[instance_at]):
                for member in listed(workspace.groups.members, group):
                    _remove_if_due(workspace, member, deployment)
            instance_at += 1
        else:
            flow = change.flows[flow_at]
            for ends in flows.ends[flows.first_segment[flow] : flows.first_segment[flow + 1]]:
                _remove_if_due(workspace, ends[0], deployment)
                _remove_if_due(workspace, ends[1], deployment)
            flow_at += 1


@kernel
def _follow_wanted(workspace: Workspace) -> bool:
    """Puts the removed instances where they are wanted, and returns whether all fit."""
    change, wanted = workspace.change, workspace.wanted
    for flow in change.flows[: change.flow_count]:
        change.routing[flow] = FOLLOW
    for instance in change.instances[: change.instance_count]:
        server, cell = wanted.server[instance], wanted.cell[instance]
        if not (fits(workspace, instance, server, cell) and keeps_groups(workspace, instance, server)):
            return False
        put(workspace, instance, server, cell)
    return True


@kernel
def _move(workspace: Workspace, instance: int) -> bool:
    for company in range(3):
        begin(workspace)
        workspace.change.removes_partners = company != _ALONE
        remove_instance(workspace, instance)
        if company == _WITH_COMPANIONS:
            _remove_companions(workspace, workspace.instances.deployment[instance])
        if _finish(workspace, _follow_wanted(workspace)):
            return True
    return False


@kernel
def _waits_for_paths(workspace: Workspace, flow: int) -> bool:
    """Returns whether a flow's instances are where they are wanted, but its paths are not."""
    for ends in workspace.flows.ends[
        workspace.flows.first_segment[flow] : workspace.flows.first_segment[flow + 1]
    ]:
        for instance in ends:
            if instance != NONE and _is_due(workspace, instance):
                return False
    return not has_paths_of(workspace, workspace.wanted, flow)


@kernel
def _switch(workspace: Workspace, flow: int) -> bool:
    """Gives a flow its wanted paths, if need be together with its partner."""
    for company in range(1 + (workspace.flows.partner[flow] != NONE)):
        begin(workspace)
        workspace.change.removes_partners = company != _ALONE
        remove_flow(workspace, flow, FOLLOW)
        is_switched = (
            _follow_wanted(workspace)
            and route_all(workspace)
            and has_paths_of(workspace, workspace.wanted, flow)
        )
        if is_switched and keeps_limits(workspace):
            _commit(workspace)
            return True
        undo(workspace)
    return False


@entry
def advance(workspace: Workspace, deployment: int) -> bool:
    """Makes all the wanted moves of a deployment that fit beside what runs. Returns whether there were any."""
    deployments, has_moved = workspace.deployments, False
    for instance in range(deployments.first_instance[deployment], deployments.first_instance[deployment + 1]):
        has_moved |= _is_due(workspace, instance) and _move(workspace, instance)
    for flow in range(deployments.first_flow[deployment], deployments.first_flow[deployment + 1]):
        has_moved |= _waits_for_paths(workspace, flow) and _switch(workspace, flow)
    return has_moved


@kernel
def _park(workspace: Workspace, instance: int) -> bool:
    """Moves an instance to any server that has room for it now. A server that no instance waits for is tried first."""
    count, tries = len(workspace.servers.node), 0
    offset = below(workspace.rng, count)
    for index in range(2 * count):
        server = (offset + index) % count
        if workspace.awaited[server] != (index >= count):
            continue
        begin(workspace)
        workspace.change.removes_partners = tries & 1 == 1
        remove_instance(workspace, instance)
        is_placed = try_put(workspace, instance, server)
        is_placed = is_placed and not is_at(workspace.saved, instance, server, workspace.now.cell[instance])
        if _finish(workspace, is_placed):
            return True
        tries += is_placed
        if tries == _MOST_ROUTED_TRIES:
            break
    return False


@kernel
def _detour(workspace: Workspace, flow: int) -> bool:
    """Takes a flow off one of the links that it is to leave."""
    for segment in range(workspace.flows.first_segment[flow], workspace.flows.first_segment[flow + 1]):
        for hop in range(workspace.now.hops[segment]):
            link, stays = workspace.now.arcs[segment, hop] >> 1, False
            for arc in path_of(workspace.wanted, segment):
                stays |= arc >> 1 == link
            if not stays:
                begin(workspace)
                workspace.change.banned_link = link
                remove_flow(workspace, flow, SEARCH)
                if _finish(workspace, True):
                    return True
    return False


@entry
def step_aside(workspace: Workspace) -> int:
    """Breaks a circle of moves that wait for each other, by moving one instance or flow to a temporary place.

    Returns its deployment, or NONE if nothing can step aside.
    """
    instances, detours, awaited = workspace.instances, workspace.detours, workspace.awaited
    count = len(instances.deployment)
    for server in range(len(awaited)):
        awaited[server] = False
    for instance in range(count):
        awaited[workspace.wanted.server[instance]] |= _is_due(workspace, instance)
    offset = below(workspace.rng, count)
    for index in range(2 * count):  # first those that are in the way on a server, and then the others
        instance = (offset + index) % count
        may_help = _is_due(workspace, instance) and awaited[workspace.now.server[instance]] == (index < count)
        if may_help and detours[instance] < _MOST_DETOURS:
            detours[instance] += 1
            if _park(workspace, instance):
                return int(instances.deployment[instance])
    for flow in range(len(workspace.flows.deployment)):
        if _waits_for_paths(workspace, flow) and detours[count + flow] < _MOST_DETOURS:
            detours[count + flow] += 1
            if _detour(workspace, flow):
                return int(workspace.flows.deployment[flow])
    return NONE


@kernel
def _obstacle_to_routing(workspace: Workspace) -> int:
    return POSSIBLE if route_all(workspace) and keeps_limits(workspace) else int(workspace.change.obstacle)


@entry
def instance_obstacle(workspace: Workspace, instance: int) -> int:
    """Returns what prevents an instance from moving to the server where it comes closest to being possible."""
    furthest, tries = BARRED, 0
    for server in range(len(workspace.servers.node)):
        begin(workspace)
        workspace.change.removes_partners = True
        remove_instance(workspace, instance)
        obstacle = obstacle_on(workspace, instance, server)
        if obstacle == POSSIBLE:
            tries += 1
            try_put(workspace, instance, server)
            obstacle = _obstacle_to_routing(workspace)
        undo(workspace)
        furthest = max(furthest, obstacle)
        if tries == _MOST_ROUTED_TRIES or furthest == POSSIBLE:
            break
    return furthest


@entry
def flow_obstacle(workspace: Workspace, flow: int) -> int:
    """Returns what prevents a flow from leaving the drained links, with its instances where they are."""
    begin(workspace)
    workspace.change.removes_partners = workspace.change.avoids_drain = True
    remove_flow(workspace, flow, SEARCH)
    obstacle = _obstacle_to_routing(workspace)
    undo(workspace)
    return obstacle

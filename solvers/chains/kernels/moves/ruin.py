"""The ruin moves of ruin and recreate. Each removes some requests, and may start or forbid instances."""

from typing import NamedTuple

from solvers.chains.kernels.data import terms
from solvers.chains.kernels.data.indexed_set import members_of
from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.data.workspace import ANY_TYPE, WHOLE_SITE, Workspace
from solvers.chains.kernels.moves.removal import (
    clear_fastest_path,
    empty_instance,
    empty_server,
    unassign_crossing,
    unassign_if_any,
    unassign_shortened,
    unassign_users,
)
from solvers.chains.kernels.moves.selection import (
    any_instance,
    any_step,
    any_user,
    densest_rejected,
    detoured_request,
    least_used_instance,
    near_instance,
    near_server,
    other_host_near_route,
    server_near_route,
    small_instance_on,
)
from solvers.chains.kernels.moves.services import make_room_for_service
from solvers.chains.kernels.state.instances import can_open, server_of
from solvers.chains.kernels.state.random import below, happens, one_of, one_to, uniform, zero_to
from solvers.chains.kernels.state.routes import is_service, routed_requests
from solvers.chains.kernels.state.undo import start_empty, unassign
from solvers.compiled import kernel


class RuinTuning(NamedTuple):
    """Tuning of the ruin moves. A size is the maximum of a uniform draw, and more draws make a tournament greedier."""

    users: int = 3  # taken from one instance
    neighbours: int = 3  # nearby instances of the same type that also lose users
    scattered: int = 6  # requests
    relieved: int = 4  # requests taken off a busy channel
    evictions: int = 3  # servers in a row
    host_draws: int = 24
    instance_draws: int = 3
    neighbour_draws: int = 2  # around an instance that is closed
    scatter_draws: int = 3
    swap_draws: int = 2
    open_draws: int = 4
    make_room_draws: int = 6
    retry_draws: int = 8
    swap_other_step: float = 0.5  # this and the next eight are the probabilities of variants
    evict_two: float = 0.3
    close_site: float = 0.3  # if the site has a fixed charge
    close_server: float = 0.3
    open_one_type: float = 0.5
    open_all_types: float = 0.25
    move_one_instance: float = 0.6
    make_room_by_stopping: float = 0.1
    stop_whole_server: float = 0.5
    speed_up_by_opening: float = 0.3
    busy_margin: float = 0.1  # a channel or route within this share of the maximum may be chosen in its place
    most_speedup: float = 0.3


TUNING = RuinTuning()


@kernel
def scatter(workspace: Workspace) -> None:
    """Removes a few requests that have costly detours."""
    for _ in range(one_to(workspace, TUNING.scattered)):
        unassign_if_any(workspace, detoured_request(workspace, TUNING.scatter_draws))


@kernel
def _unassign_with_neighbours(workspace: Workspace, request: int) -> None:
    """Removes a request, and some users of its own and nearby instances, so that they can change places."""
    step = NONE if request == NONE else any_step(workspace, request)
    if step == NONE:
        unassign_if_any(workspace, request)
        return
    slot = workspace.state.step_slot[step]
    server = server_of(workspace, step)
    unassign(workspace, request)
    unassign_users(workspace, slot, below(workspace, TUNING.users))
    for _ in range(one_to(workspace, TUNING.neighbours)):
        draws = one_to(workspace, TUNING.instance_draws)
        neighbour = near_instance(workspace, workspace.demand.step_type[step], server, draws)
        unassign_users(workspace, neighbour, one_to(workspace, TUNING.users))
        if happens(workspace, TUNING.swap_other_step):
            step = any_step(workspace, request)


@kernel
def swap(workspace: Workspace) -> None:
    _unassign_with_neighbours(workspace, detoured_request(workspace, TUNING.swap_draws))


@kernel
def evict(workspace: Workspace) -> None:
    """Runs an ejection chain: stops instances on a server near a request's route, and repeats for an evicted user."""
    request = detoured_request(workspace, one_to(workspace, TUNING.swap_draws))
    for _ in range(one_to(workspace, TUNING.evictions)):
        step = NONE if request == NONE else any_step(workspace, request)
        if step == NONE:
            return
        server = other_host_near_route(workspace, step, one_to(workspace, TUNING.host_draws))
        unassign(workspace, request)
        request = NONE
        for _ in range(1 + happens(workspace, TUNING.evict_two) if server != NONE else 0):
            slot = small_instance_on(workspace, server)
            if slot != NONE:
                request = any_user(workspace, slot)
                empty_instance(workspace, slot)


@kernel
def _close_site(workspace: Workspace, node: int) -> None:
    workspace.policy.closed_type = WHOLE_SITE
    for server in range(len(workspace.supply.node)):
        if workspace.supply.node[server] == node and workspace.state.hosted[server]:
            empty_server(workspace, server)


@kernel
def close(workspace: Workspace) -> None:
    """Stops a little-used instance, or all instances on its server or site, and forbids new ones there in this move."""
    slot = least_used_instance(workspace, one_to(workspace, TUNING.instance_draws))
    if slot == NONE:
        return
    vnf = workspace.supply.slot_type[slot]
    server = workspace.state.slot_server[slot]
    workspace.policy.closed_server = server
    if workspace.costs.of_site[workspace.supply.node[server]] > 0 and happens(workspace, TUNING.close_site):
        _close_site(workspace, workspace.supply.node[server])
        return
    if happens(workspace, TUNING.close_server):
        workspace.policy.closed_type = ANY_TYPE
        empty_server(workspace, server)
        return
    workspace.policy.closed_type = vnf
    empty_instance(workspace, slot)
    for _ in range(zero_to(workspace, TUNING.neighbours)):
        neighbour = near_instance(workspace, vnf, server, TUNING.neighbour_draws)
        unassign_users(workspace, neighbour, one_to(workspace, TUNING.users))


@kernel
def _open_for(workspace: Workspace, request: int) -> None:
    """Starts instances on a server near a request's route: of one step's type, its whole chain, or all types in use."""
    demand = workspace.demand
    step = NONE if request == NONE else any_step(workspace, request)
    if step == NONE:
        return
    server = server_near_route(workspace, request)
    variant = uniform(workspace)
    whole_chain = variant > TUNING.open_one_type
    all_types = variant > 1 - TUNING.open_all_types
    for vnf in range(len(workspace.supply.takes)):
        wanted = vnf == demand.step_type[step] or (all_types and workspace.state.running.count[vnf] > 0)
        for other in range(demand.first_step[request], demand.first_step[request + 1]):
            wanted |= whole_chain and vnf == demand.step_type[other]
        if wanted and can_open(workspace, vnf, server):
            start_empty(workspace, vnf, server)
    if workspace.undo.held_count:
        unassign_shortened(workspace, ANY_TYPE if whole_chain else demand.step_type[step], server)


@kernel
def open_(workspace: Workspace) -> None:
    _open_for(workspace, detoured_request(workspace, TUNING.open_draws))


@kernel
def move(workspace: Workspace) -> None:
    """Moves an instance, or all instances on its server, to another server, which is usually a nearby one."""
    slot = any_instance(workspace)
    if slot == NONE:
        return
    vnf = workspace.supply.slot_type[slot]
    server = workspace.state.slot_server[slot]
    destination = near_server(workspace, server, one_to(workspace, len(workspace.supply.node)))
    alone = happens(workspace, TUNING.move_one_instance)
    workspace.policy.closed_server = server
    workspace.policy.closed_type = vnf if alone else ANY_TYPE
    if alone:
        empty_instance(workspace, slot)
    else:
        empty_server(workspace, server)
    for stopped_type in range(len(workspace.supply.takes)):
        for _ in range(int(stopped_type == vnf) if alone else workspace.undo.stopped[stopped_type]):
            if can_open(workspace, stopped_type, destination):
                start_empty(workspace, stopped_type, destination)
    unassign_shortened(workspace, workspace.policy.closed_type, destination)


@kernel
def _speed_up_slowest(workspace: Workspace) -> None:
    """Removes one of the slowest requests, frees capacity on its fastest path, and sets a lower delay target for it."""
    slowest = NONE
    most = 0.0
    for request in routed_requests(workspace):
        if workspace.state.latency[request] > (1 - TUNING.busy_margin) * most:
            latency = workspace.state.latency[request] * (1 + TUNING.busy_margin * uniform(workspace) ** 4)
            if latency > most:
                slowest = request
                most = latency
    if slowest == NONE:
        return
    workspace.policy.speedup = TUNING.most_speedup * uniform(workspace) ** 4 + 1e-9
    if happens(workspace, TUNING.speed_up_by_opening):
        _open_for(workspace, slowest)
        unassign(workspace, slowest)
    else:
        _unassign_with_neighbours(workspace, slowest)
    clear_fastest_path(workspace, slowest)


@kernel
def _relieve_channel(workspace: Workspace, by_utilization: bool) -> None:
    """Removes some requests from one of the busiest channels."""
    state = workspace.state
    busiest = NONE
    most = 0.0
    for channel in range(len(state.load)):
        level = state.load[channel] * (workspace.network.inverse_capacity[channel] if by_utilization else 1.0)
        if level > (1 - TUNING.busy_margin) * most:
            level *= 1 + TUNING.busy_margin * uniform(workspace)
            if level > most:
                busiest = channel
                most = level
    unassign_crossing(workspace, busiest, one_to(workspace, TUNING.relieved))


@kernel
def relieve(workspace: Workspace) -> None:
    """Tries to lower the maximum link load, utilisation or latency, chosen in proportion to its part of the score."""
    costs = workspace.costs
    of_load = costs.of_maximum[terms.MAX_LINK_LOAD] * costs.peak_load
    of_links = of_load + costs.of_maximum[terms.MAX_LINK_UTILIZATION] * costs.peak_utilization
    drawn = uniform(workspace) * (of_links + costs.of_maximum[terms.MAX_LATENCY] * costs.peak_latency)
    if drawn > of_links:
        _speed_up_slowest(workspace)
    else:
        _relieve_channel(workspace, drawn >= of_load)


@kernel
def make_room(workspace: Workspace) -> None:
    """Schedules a rejected request for insertion, and removes some requests that use the capacity that it needs."""
    state = workspace.state
    request = densest_rejected(workspace, one_to(workspace, TUNING.make_room_draws))
    if request == NONE:
        return
    unassign(workspace, request)
    if is_service(workspace, request):
        make_room_for_service(workspace, request)
    clear_fastest_path(workspace, request)
    for step in range(workspace.demand.first_step[request], workspace.demand.first_step[request + 1]):
        vnf = workspace.demand.step_type[step]
        for _ in range(below(workspace, TUNING.neighbours)):
            unassign_users(workspace, one_of(workspace, members_of(state.unsaturated, vnf)), 1)
        slot = one_of(workspace, members_of(state.running, vnf))
        unassign_users(workspace, slot, below(workspace, TUNING.users))
    if happens(workspace, TUNING.make_room_by_stopping) or workspace.undo.size == 1:
        slot = any_instance(workspace)
        if slot != NONE and happens(workspace, TUNING.stop_whole_server):
            empty_server(workspace, state.slot_server[slot])
        elif slot != NONE:
            empty_instance(workspace, slot)


@kernel
def retry_rejected(workspace: Workspace, count: int) -> None:
    """Adds some rejected requests to the current move, so that they can use the capacity that it frees."""
    for _ in range(count):
        unassign_if_any(workspace, densest_rejected(workspace, one_to(workspace, TUNING.retry_draws)))

"""The moves of ruin and recreate. Each unassigns some requests, and may start or forbid instances."""

from typing import NamedTuple

from solvers.chains.kernels.data import terms
from solvers.chains.kernels.data.indexed_set import members_of
from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.data.workspace import ANY_TYPE, WHOLE_SITE, Workspace
from solvers.chains.kernels.moves.picks import (
    any_instance,
    any_step,
    densest_rejected,
    detoured_request,
    least_used_instance,
    near_instance,
    near_server,
    server_on_the_way,
)
from solvers.chains.kernels.moves.removal import (
    clear_fastest_path,
    empty_instance,
    empty_server,
    unassign_crossing,
    unassign_if_any,
    unassign_shortened,
    unassign_users,
)
from solvers.chains.kernels.state.chance import below, happens, one_of, one_to, uniform, zero_to
from solvers.chains.kernels.state.instances import can_open, server_of
from solvers.chains.kernels.state.routes import routed_requests
from solvers.chains.kernels.state.undo import start_empty, unassign
from solvers.compiled import kernel


class RuinTuning(NamedTuple):
    """Sizes are the most of a number drawn evenly. More draws make a tournament greedier."""

    users: int = 3  # taken from one instance
    neighbours: int = 3  # near instances of the same type that make way
    scattered: int = 6  # requests
    relieved: int = 4  # requests taken off a busy channel
    instance_draws: int = 3
    neighbour_draws: int = 2  # around an instance that is closed
    scatter_draws: int = 3
    swap_draws: int = 2
    open_draws: int = 4
    make_room_draws: int = 6
    retry_draws: int = 8
    swap_other_step: float = 0.5  # the chances of a move's variants
    close_site: float = 0.3  # if it has a price
    close_server: float = 0.3
    open_one_type: float = 0.5
    open_all_types: float = 0.25
    move_one_instance: float = 0.6
    make_room_by_stopping: float = 0.1
    stop_whole_server: float = 0.5
    hasten_by_opening: float = 0.3
    busy_margin: float = 0.1  # a channel or route within this share of the peak may be taken for it
    most_haste: float = 0.3


TUNING = RuinTuning()


@kernel
def scatter(w: Workspace) -> None:
    """Unassign a few requests with costly detours."""
    for _ in range(one_to(w, TUNING.scattered)):
        unassign_if_any(w, detoured_request(w, TUNING.scatter_draws))


@kernel
def _make_way(w: Workspace, request: int) -> None:
    """Unassign a request, and make room for it on other instances of its types."""
    step = NONE if request == NONE else any_step(w, request)
    if step == NONE:
        unassign_if_any(w, request)
        return
    slot = w.state.step_slot[step]
    server = server_of(w, step)
    unassign(w, request)
    unassign_users(w, slot, below(w, TUNING.users))
    for _ in range(one_to(w, TUNING.neighbours)):
        neighbour = near_instance(w, w.demand.step_type[step], server, one_to(w, TUNING.instance_draws))
        unassign_users(w, neighbour, one_to(w, TUNING.users))
        if happens(w, TUNING.swap_other_step):
            step = any_step(w, request)


@kernel
def swap(w: Workspace) -> None:
    _make_way(w, detoured_request(w, TUNING.swap_draws))


@kernel
def _close_site(w: Workspace, node: int) -> None:
    w.policy.closed_type = WHOLE_SITE
    for server in range(len(w.supply.node)):
        if w.supply.node[server] == node and w.state.hosted[server]:
            empty_server(w, server)


@kernel
def close(w: Workspace) -> None:
    """Stop a little-used instance, or all on its server or site, and keep it from starting there again."""
    slot = least_used_instance(w, one_to(w, TUNING.instance_draws))
    if slot == NONE:
        return
    vnf = w.supply.slot_type[slot]
    server = w.state.slot_server[slot]
    w.policy.closed_server = server
    if w.prices.of_site[w.supply.node[server]] > 0 and happens(w, TUNING.close_site):
        _close_site(w, w.supply.node[server])
        return
    if happens(w, TUNING.close_server):
        w.policy.closed_type = ANY_TYPE
        empty_server(w, server)
        return
    w.policy.closed_type = vnf
    empty_instance(w, slot)
    for _ in range(zero_to(w, TUNING.neighbours)):
        unassign_users(w, near_instance(w, vnf, server, TUNING.neighbour_draws), one_to(w, TUNING.users))


@kernel
def _open_for(w: Workspace, request: int) -> None:
    """Start one type of a request, or all that it uses, or all that run anywhere, on its way."""
    step = NONE if request == NONE else any_step(w, request)
    if step == NONE:
        return
    server = server_on_the_way(w, request)
    variant = uniform(w)
    whole_chain = variant > TUNING.open_one_type
    all_types = variant > 1 - TUNING.open_all_types
    for vnf in range(len(w.supply.takes)):
        wanted = vnf == w.demand.step_type[step] or (all_types and w.state.running.count[vnf] > 0)
        for other in range(w.demand.first_step[request], w.demand.first_step[request + 1]):
            wanted |= whole_chain and vnf == w.demand.step_type[other]
        if wanted and can_open(w, vnf, server):
            start_empty(w, vnf, server)
    if w.undo.held_count:
        unassign_shortened(w, ANY_TYPE if whole_chain else w.demand.step_type[step], server)


@kernel
def open_(w: Workspace) -> None:
    _open_for(w, detoured_request(w, TUNING.open_draws))


@kernel
def move(w: Workspace) -> None:
    """Take an instance, or all on its server, elsewhere: mostly to a near server."""
    slot = any_instance(w)
    if slot == NONE:
        return
    vnf = w.supply.slot_type[slot]
    server = w.state.slot_server[slot]
    destination = near_server(w, server, one_to(w, len(w.supply.node)))
    alone = happens(w, TUNING.move_one_instance)
    w.policy.closed_server = server
    w.policy.closed_type = vnf if alone else ANY_TYPE
    if alone:
        empty_instance(w, slot)
    else:
        empty_server(w, server)
    for stopped_type in range(len(w.supply.takes)):
        for _ in range(int(stopped_type == vnf) if alone else w.undo.stopped[stopped_type]):
            if can_open(w, stopped_type, destination):
                start_empty(w, stopped_type, destination)
    unassign_shortened(w, w.policy.closed_type, destination)


@kernel
def _hasten(w: Workspace) -> None:
    """Unassign one of the slowest requests, clear its way, and have it come back faster."""
    slowest = NONE
    most = 0.0
    for request in routed_requests(w):
        if w.state.latency[request] > (1 - TUNING.busy_margin) * most:
            latency = w.state.latency[request] * (1 + TUNING.busy_margin * uniform(w) ** 4)
            if latency > most:
                slowest = request
                most = latency
    if slowest == NONE:
        return
    w.policy.haste = TUNING.most_haste * uniform(w) ** 4 + 1e-9
    if happens(w, TUNING.hasten_by_opening):
        _open_for(w, slowest)
        unassign(w, slowest)
    else:
        _make_way(w, slowest)
    clear_fastest_path(w, slowest)


@kernel
def _relieve_channel(w: Workspace, by_utilization: bool) -> None:
    """Unassign requests from one of the busiest channels."""
    busiest = NONE
    most = 0.0
    for channel in range(len(w.state.load)):
        level = w.state.load[channel] * (w.network.inverse_capacity[channel] if by_utilization else 1.0)
        if level > (1 - TUNING.busy_margin) * most:
            level *= 1 + TUNING.busy_margin * uniform(w)
            if level > most:
                busiest = channel
                most = level
    unassign_crossing(w, busiest, one_to(w, TUNING.relieved))


@kernel
def relieve(w: Workspace) -> None:
    """Lower one of the maxima, drawn by its part in the score."""
    prices = w.prices
    of_load = prices.of_maximum[terms.MAX_LINK_LOAD] * prices.peak_load
    of_links = of_load + prices.of_maximum[terms.MAX_LINK_UTILIZATION] * prices.peak_utilization
    drawn = uniform(w) * (of_links + prices.of_maximum[terms.MAX_LATENCY] * prices.peak_latency)
    if drawn > of_links:
        _hasten(w)
    else:
        _relieve_channel(w, drawn >= of_load)


@kernel
def make_room(w: Workspace) -> None:
    """Unassign a rejected request, and some of those that hold what it needs."""
    request = densest_rejected(w, one_to(w, TUNING.make_room_draws))
    if request == NONE:
        return
    unassign(w, request)
    clear_fastest_path(w, request)
    for step in range(w.demand.first_step[request], w.demand.first_step[request + 1]):
        vnf = w.demand.step_type[step]
        for _ in range(below(w, TUNING.neighbours)):
            unassign_users(w, one_of(w, members_of(w.state.unsaturated, vnf)), 1)
        unassign_users(w, one_of(w, members_of(w.state.running, vnf)), below(w, TUNING.users))
    if happens(w, TUNING.make_room_by_stopping) or w.undo.size == 1:
        slot = any_instance(w)
        if slot != NONE and happens(w, TUNING.stop_whole_server):
            empty_server(w, w.state.slot_server[slot])
        elif slot != NONE:
            empty_instance(w, slot)


@kernel
def retry_rejected(w: Workspace, count: int) -> None:
    """Make rejected requests part of the change, so that they may take the room that it frees."""
    for _ in range(count):
        unassign_if_any(w, densest_rejected(w, one_to(w, TUNING.retry_draws)))

"""The moves of ruin and recreate. Each unassigns some requests, and may start or forbid instances."""

from typing import NamedTuple

from solvers.chains.kernels.data import terms
from solvers.chains.kernels.data.indexed_set import members_of
from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.data.workspace import Workspace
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
    close_server: float = 0.3
    open_one_type: float = 0.5
    open_all_types: float = 0.25
    move_one_instance: float = 0.6
    make_room_by_stopping: float = 0.1
    stop_whole_server: float = 0.5
    busy_margin: float = 0.1  # a channel within this share of the busiest may be taken for it


TUNING = RuinTuning()


@kernel
def scatter(w: Workspace) -> None:
    """Unassign a few requests with costly detours."""
    for _ in range(one_to(w, TUNING.scattered)):
        unassign_if_any(w, detoured_request(w, TUNING.scatter_draws))


@kernel
def swap(w: Workspace) -> None:
    """Unassign a request, and make room for it on other instances of its types."""
    request = detoured_request(w, TUNING.swap_draws)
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
def close(w: Workspace) -> None:
    """Stop a little-used instance, or all on its server, and keep it from starting there again."""
    slot = least_used_instance(w, one_to(w, TUNING.instance_draws))
    if slot == NONE:
        return
    vnf = w.supply.slot_type[slot]
    server = w.state.slot_server[slot]
    w.policy.closed_server = server
    if happens(w, TUNING.close_server):
        w.policy.closed_type = NONE
        empty_server(w, server)
        return
    w.policy.closed_type = vnf
    empty_instance(w, slot)
    for _ in range(zero_to(w, TUNING.neighbours)):
        unassign_users(w, near_instance(w, vnf, server, TUNING.neighbour_draws), one_to(w, TUNING.users))


@kernel
def open_(w: Workspace) -> None:
    """Start one type of a detoured request, or all that it uses, or all that run anywhere, on its way."""
    request = detoured_request(w, TUNING.open_draws)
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
    if w.undo.started_count:
        unassign_shortened(w, NONE if whole_chain else w.demand.step_type[step], server)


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
    w.policy.closed_type = vnf if alone else NONE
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
def relieve(w: Workspace) -> None:
    """Unassign requests from one of the busiest channels, by load or by utilisation as the weights have it."""
    prices = w.prices
    of_load = prices.weights[terms.MAX_LINK_LOAD] * prices.peak_load
    of_utilization = prices.weights[terms.MAX_LINK_UTILIZATION] * prices.peak_utilization
    by_utilization = uniform(w) * (of_load + of_utilization) >= of_load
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

"""Placing one request where it adds least to the weighted objectives."""

from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.insertion.planning import plan
from solvers.chains.kernels.insertion.routing import route
from solvers.chains.kernels.insertion.shortlist import ban_bit, may_fit, may_open
from solvers.chains.kernels.paths.leases import price_leases
from solvers.chains.kernels.paths.prices import update_peaks
from solvers.chains.kernels.state.chance import below, happens
from solvers.chains.kernels.state.constraints import has_affinity, has_region, is_permitted
from solvers.chains.kernels.state.instances import (
    accepts,
    attach,
    can_open,
    open_instance,
    server_of,
    tightest_slot,
)
from solvers.chains.kernels.state.routes import chain_length, detach_steps, is_routed
from solvers.compiled import SmallInts, entry, inline, kernel

_TRIES = 3
_THOROUGH_TRIES = 12
_BAN_FOR_ALL_STEPS = 0.7  # the chance, where a server is in the way of a simple path


@kernel
def take(w: Workspace, step: int, server: int, slot: int) -> bool:
    """Put a step on `slot` or else anywhere on its server. Earlier steps may have used the room meant for it."""
    vnf = w.demand.step_type[step]
    if not is_permitted(w, step, server):
        return False
    if slot == NONE or not accepts(w, step, slot):
        slot = tightest_slot(w, step, server)
    if slot == NONE:
        if not can_open(w, vnf, server) or not may_open(w, step, server):
            return False
        slot = open_instance(w, vnf, server)
    attach(w, step, slot)
    return True


@kernel
def _attach_steps(w: Workspace, request: int, live: bool) -> int:
    """Follow a plan, and plan again from any step that no longer fits. Returns how many are attached, or NONE."""
    stages = w.stages
    steps = chain_length(w, request)
    placed = 0
    while plan(w, request, placed, live):
        planned_at = placed
        while placed < steps:
            column = stages.chosen[placed + 1]
            step = w.demand.first_step[request] + placed
            if not take(w, step, stages.server[placed + 1, column], stages.slot[placed + 1, column]):
                break
            placed += 1
        if placed in (steps, planned_at):
            return placed
    return placed if placed else NONE


@inline
def _ban_a_server(w: Workspace, request: int, placed: int) -> None:
    index = below(w, placed)
    server = server_of(w, w.demand.first_step[request] + index)
    for other in range(placed):
        # A node that no simple path can pass is of no use to any step.
        if other == index or (
            w.demand.simple_paths and placed == chain_length(w, request) and happens(w, _BAN_FOR_ALL_STEPS)
        ):
            w.stages.bans[server] |= ban_bit(other + 1)
    w.stages.has_bans = True


@kernel
def _ban_a_favourite(w: Workspace, request: int) -> bool:
    """Planning keeps one way to each server, so under affinity a cheap early choice can block all later ones."""
    stages = w.stages
    if not has_affinity(w, request) or chain_length(w, request) < 3:
        return False
    row = 1 + below(w, chain_length(w, request) - 1)
    favourite = 0
    for column in range(stages.size[row]):
        favourite = column if stages.cost[row, column] < stages.cost[row, favourite] else favourite
    if stages.size[row] > 1:
        stages.bans[stages.server[row, favourite]] |= ban_bit(row)
        stages.has_bans = True
    return True


@kernel
def clear_bans(w: Workspace) -> None:
    if w.stages.has_bans:
        for server in range(len(w.stages.bans)):
            w.stages.bans[server] = 0
        w.stages.has_bans = False


@kernel
def _try_plans(w: Workspace, request: int, live: bool) -> bool:
    for _ in range(_THOROUGH_TRIES if w.policy.thorough else _TRIES):
        w.work += 1
        placed = _attach_steps(w, request, live)
        if placed == NONE:
            if not w.policy.thorough or (live and not _ban_a_favourite(w, request)):
                return False
            live = True
            continue
        attached = placed == chain_length(w, request)
        if attached and route(w, request, live):
            return True
        if placed and (live or not attached or w.demand.simple_paths):
            _ban_a_server(w, request, placed)
        detach_steps(w, request, placed)
        if not placed and live:
            return False
        live |= attached and not w.demand.simple_paths
    return False


@kernel
def insert(w: Workspace, request: int, live: bool) -> bool:
    """Returns whether there was room. With `live`, plan on the residual network from the start."""
    if not may_fit(w, request):
        return False
    placed = _try_plans(w, request, live or has_region(w, request))  # the tables know no regions
    clear_bans(w)
    return placed


@entry
def insert_all(w: Workspace, order: SmallInts, may_halt: bool) -> bool:
    """Try hard to place each of the requests that is not yet routed. False if halted on the way."""
    w.policy.thorough = True
    w.policy.closed_server = NONE
    price_leases(w)
    peaks_interval = 1 + (len(w.state.load) + w.events.watches_delays * len(order)) // 256
    for position in range(len(order)):
        if not is_routed(w, order[position]):
            if may_halt and w.halt[0]:
                return False
            if w.prices.weighs_peaks and position % peaks_interval == 0:
                update_peaks(w)
            insert(w, order[position], False)
    return True

"""Placing one chain where it adds least to the weighted objectives."""

from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.insertion.planning import plan
from solvers.chains.kernels.insertion.routing import route
from solvers.chains.kernels.insertion.shortlist import ban_bit, may_fit, may_open
from solvers.chains.kernels.state.constraints import has_affinity, has_region, is_permitted
from solvers.chains.kernels.state.instances import (
    accepts,
    attach,
    can_open,
    open_instance,
    server_of,
    tightest_slot,
)
from solvers.chains.kernels.state.measures import is_strict
from solvers.chains.kernels.state.random import below, happens
from solvers.chains.kernels.state.routes import chain_length, detach_steps
from solvers.compiled import inline, kernel

_TRIES = 3
_THOROUGH_TRIES = 12
_BAN_FOR_ALL_STEPS = 0.7  # the chance, where a server is in the way of a simple path


@kernel
def take(workspace: Workspace, step: int, server: int, slot: int) -> bool:
    """Put a step on `slot` or else anywhere on its server. Earlier steps may have used the room meant for it."""
    vnf = workspace.demand.step_type[step]
    if not is_permitted(workspace, step, server):
        return False
    if slot == NONE or not accepts(workspace, step, slot):
        slot = tightest_slot(workspace, step, server)
    if slot == NONE:
        if not can_open(workspace, vnf, server) or not may_open(workspace, step, server):
            return False
        slot = open_instance(workspace, vnf, server)
    attach(workspace, step, slot)
    return True


@kernel
def _attach_steps(workspace: Workspace, request: int, live: bool) -> int:
    """Follow a plan, and plan again from any step that no longer fits. Returns how many are attached, or NONE."""
    stages = workspace.stages
    steps = chain_length(workspace, request)
    placed = 0
    while plan(workspace, request, placed, live):
        planned_at = placed
        while placed < steps:
            column = stages.chosen[placed + 1]
            step = workspace.demand.first_step[request] + placed
            if not take(workspace, step, stages.server[placed + 1, column], stages.slot[placed + 1, column]):
                break
            placed += 1
        if placed in (steps, planned_at):
            return placed
    return placed if placed else NONE


@inline
def _ban_a_server(workspace: Workspace, request: int, placed: int) -> None:
    demand = workspace.demand
    index = below(workspace, placed)
    server = server_of(workspace, demand.first_step[request] + index)
    for other in range(placed):
        # A node that no simple path can pass is of no use to any step.
        if other == index or (
            demand.simple_paths
            and placed == chain_length(workspace, request)
            and happens(workspace, _BAN_FOR_ALL_STEPS)
        ):
            workspace.stages.bans[server] |= ban_bit(other + 1)
    workspace.stages.has_bans = True


@kernel
def _ban_a_favourite(workspace: Workspace, request: int) -> bool:
    """Planning keeps one way to each server, so under affinity a cheap early choice can block all later ones."""
    stages = workspace.stages
    is_tied = has_affinity(workspace, request) or is_strict(workspace, request)
    if not is_tied or chain_length(workspace, request) < 3:
        return False
    row = 1 + below(workspace, chain_length(workspace, request) - 1)
    favourite = 0
    for column in range(stages.size[row]):
        favourite = column if stages.cost[row, column] < stages.cost[row, favourite] else favourite
    if stages.size[row] > 1:
        stages.bans[stages.server[row, favourite]] |= ban_bit(row)
        stages.has_bans = True
    return True


@kernel
def clear_bans(workspace: Workspace) -> None:
    if workspace.stages.has_bans:
        for server in range(len(workspace.stages.bans)):
            workspace.stages.bans[server] = 0
        workspace.stages.has_bans = False


@kernel
def _try_plans(workspace: Workspace, request: int, live: bool) -> bool:
    for _ in range(_THOROUGH_TRIES if workspace.policy.thorough else _TRIES):
        workspace.work += 1
        placed = _attach_steps(workspace, request, live)
        if placed == NONE:
            if not workspace.policy.thorough or (live and not _ban_a_favourite(workspace, request)):
                return False
            live = True
            continue
        attached = placed == chain_length(workspace, request)
        if attached and route(workspace, request, live):
            return True
        if placed and (live or not attached or workspace.demand.simple_paths):
            _ban_a_server(workspace, request, placed)
        detach_steps(workspace, request, placed)
        if not placed and live:
            return False
        live |= attached and not workspace.demand.simple_paths
    return False


@kernel
def place_chain(workspace: Workspace, request: int, live: bool) -> bool:
    if not may_fit(workspace, request):
        return False
    placed = _try_plans(
        workspace, request, live or has_region(workspace, request)
    )  # the tables know no regions
    clear_bans(workspace)
    return placed

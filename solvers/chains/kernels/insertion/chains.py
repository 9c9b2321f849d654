"""Places one chain where it adds least to the weighted objectives, and retries with servers banned if that fails."""

from solvers.chains.kernels.data.ordering import sort
from solvers.chains.kernels.data.problem import NONE, targets_of
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.insertion.candidates import ban_bit, may_fit, may_open
from solvers.chains.kernels.insertion.planning import plan, planned_cost
from solvers.chains.kernels.insertion.routing import route
from solvers.chains.kernels.paths.tables import paths_from
from solvers.chains.kernels.state.constraints import has_affinity, has_region, is_permitted
from solvers.chains.kernels.state.instances import (
    accepts,
    attach,
    can_open,
    counts_reassignments,
    open_instance,
    server_of,
    tightest_slot,
)
from solvers.chains.kernels.state.measures import is_strict
from solvers.chains.kernels.state.origins import preferred_slot
from solvers.chains.kernels.state.random import below, happens
from solvers.chains.kernels.state.routes import chain_length, detach_steps
from solvers.compiled import inline, kernel

_TRIES = 3
_THOROUGH_TRIES = 12
_PLANNED_TARGETS = 4
_ANY_TARGET = 0.1  # the probability that a move takes a random target, as a plan only estimates the cost
_BAN_FOR_ALL_STEPS = 0.7  # the probability, when a server prevents a simple path


@kernel
def place_step(workspace: Workspace, step: int, server: int, slot: int) -> bool:
    """Attaches a step to the instance in `slot`, or else to any running or new instance with room on the server.

    Earlier steps of the request may have used the room that was planned for this step.
    """
    vnf = workspace.demand.step_type[step]
    if not is_permitted(workspace, step, server):
        return False
    if slot == NONE or not accepts(workspace, step, slot):
        slot = tightest_slot(workspace, step, server)
    if counts_reassignments(workspace) and (slot != NONE or may_open(workspace, step, server)):
        slot = preferred_slot(workspace, step, server, slot)
    if slot == NONE:
        if not can_open(workspace, vnf, server) or not may_open(workspace, step, server):
            return False
        slot = open_instance(workspace, vnf, server, workspace.constraints.cell[step])
    attach(workspace, step, slot)
    return True


@kernel
def _attach_steps(workspace: Workspace, request: int, on_residual: bool) -> int:
    """Attaches a request's steps as planned, and plans again from any step that no longer fits.

    Returns how many steps are attached, or NONE if there is no plan at all.
    """
    stages = workspace.stages
    steps = chain_length(workspace, request)
    placed = 0
    while plan(workspace, request, placed, on_residual):
        planned_at = placed
        while placed < steps:
            column = stages.chosen[placed + 1]
            step = workspace.demand.first_step[request] + placed
            if not place_step(
                workspace, step, stages.server[placed + 1, column], stages.slot[placed + 1, column]
            ):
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
def _ban_cheapest(workspace: Workspace, request: int) -> bool:
    """Bans the cheapest candidate server of a random step, and returns whether planning again may help.

    Planning keeps only one path to each server, so under affinity a cheap early choice can block all later ones.
    """
    stages = workspace.stages
    is_tied = has_affinity(workspace, request) or is_strict(workspace, request)
    if not is_tied or chain_length(workspace, request) < 3:
        return False
    row = 1 + below(workspace, chain_length(workspace, request) - 1)
    cheapest = 0
    for column in range(stages.size[row]):
        cheapest = column if stages.cost[row, column] < stages.cost[row, cheapest] else cheapest
    if stages.size[row] > 1:
        stages.bans[stages.server[row, cheapest]] |= ban_bit(row)
        stages.has_bans = True
    return True


@kernel
def clear_bans(workspace: Workspace) -> None:
    if workspace.stages.has_bans:
        for server in range(len(workspace.stages.bans)):
            workspace.stages.bans[server] = 0
        workspace.stages.has_bans = False


@kernel
def _try_plans(workspace: Workspace, request: int, on_residual: bool) -> bool:
    for _ in range(_THOROUGH_TRIES if workspace.policy.thorough else _TRIES):
        workspace.work += 1
        placed = _attach_steps(workspace, request, on_residual)
        if placed == NONE:
            if not workspace.policy.thorough or (on_residual and not _ban_cheapest(workspace, request)):
                return False
            on_residual = True
            continue
        attached = placed == chain_length(workspace, request)
        if attached and route(workspace, request, on_residual):
            return True
        if placed and (on_residual or not attached or workspace.demand.simple_paths):
            _ban_a_server(workspace, request, placed)
        detach_steps(workspace, request, placed)
        if not placed and on_residual:
            return False
        on_residual |= attached and not workspace.demand.simple_paths
    return False


@kernel
def _order_targets(workspace: Workspace, request: int, on_residual: bool) -> None:
    """Fills in `stages.targets`. The nearest few and one other come first, ordered by the cost of a plan for each."""
    stages = workspace.stages
    given = targets_of(workspace.demand, request)
    targets = stages.targets[: len(given)]
    for at in range(len(given)):
        targets[at] = given[at]
    sort(
        targets,
        workspace.path_cache.typical_cost[paths_from(workspace, workspace.demand.source[request], False)],
    )
    planned = min(len(targets), _PLANNED_TARGETS)
    other = planned - 1 + below(workspace, len(targets) - planned + 1)
    targets[planned - 1], targets[other] = targets[other], targets[planned - 1]
    if not workspace.policy.thorough and happens(workspace, _ANY_TARGET):
        other = below(workspace, planned)
        targets[0], targets[other] = targets[other], targets[0]
        return
    for target in targets[:planned]:
        workspace.state.target[request] = target
        stages.target_cost[target] = planned_cost(workspace, request, on_residual)
    workspace.work += planned - 1
    sort(targets[:planned], stages.target_cost)


@kernel
def place_chain(workspace: Workspace, request: int, on_residual: bool) -> bool:
    if not may_fit(workspace, request):
        return False
    on_residual |= has_region(workspace, request)  # the path tables ignore regions
    count = len(targets_of(workspace.demand, request))
    if count > 1:
        _order_targets(workspace, request, on_residual)
    for at in range(count if workspace.policy.thorough else min(count, _PLANNED_TARGETS)):
        if count > 1:
            workspace.state.target[request] = workspace.stages.targets[at]
        placed = _try_plans(workspace, request, on_residual)
        clear_bans(workspace)
        if placed:
            return True
    return False

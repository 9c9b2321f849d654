"""Crossover for schedules, and a local search that keeps the mutations that lower the weighted objectives."""

from typing import NamedTuple

from solvers.compiled import SmallInts, entry, inline, kernel
from solvers.compiled.rng import below, uniform
from solvers.scheduling.kernels.decoder import EARLIEST, try_decoding
from solvers.scheduling.kernels.state import HUGE, NONE, SPARE, Plan, Workspace


class MutationTuning(NamedTuple):
    """The probabilities of the mutations of a plan."""

    accept_first: float = 0.1  # keep a local search's first mutation, however bad
    change_vms: float = 0.08  # change which VMs are in use, and not single requests
    close_vm: float = 0.7
    also_open_vm: float = 0.5
    reassigned_exponent: float = 0.3  # a uniform draw to this power is the share of steps that are reassigned
    most_requests: int = 3
    reassign_step: float = 0.8
    random_vm: float = 0.1  # part of `reassign_step`; otherwise the decoder chooses the VM
    shift: float = 0.5  # move one of the request's places in the order


_TUNING = MutationTuning()


@kernel
def copy_plan(source: Plan, target: Plan) -> None:
    for index in range(len(source.vm)):
        target.order[index] = source.order[index]
        target.vm[index] = source.vm[index]


@entry
def cross(workspace: Workspace, mate_order: SmallInts, mate_vm: SmallInts, share: float) -> None:
    """Crosses the plan with a mate: a random `share` of the requests take the mate's VMs and relative order."""
    plan = workspace.plan
    taken = 0
    for request in range(len(workspace.from_mate)):
        workspace.from_mate[request] = uniform(workspace.rng) < share
    for index in range(len(plan.order)):
        if workspace.from_mate[workspace.arrays.step_request[index]]:
            plan.vm[index] = mate_vm[index]
        if workspace.from_mate[plan.order[index]]:
            while not workspace.from_mate[mate_order[taken]]:
                taken += 1
            plan.order[index] = mate_order[taken]
            taken += 1


@inline
def _shift(order: SmallInts, source: int, target: int) -> None:
    direction = 1 if target > source else -1
    for index in range(source, target, direction):
        order[index], order[index + direction] = order[index + direction], order[index]


@kernel
def _change_vms(workspace: Workspace) -> None:
    """Closes a VM, or opens one, or both, and lets the decoder reassign many steps."""
    plan = workspace.plan
    steps = len(workspace.plan.vm)
    closed = plan.vm[below(workspace.rng, steps)] if uniform(workspace.rng) < _TUNING.close_vm else NONE
    share = uniform(workspace.rng) ** _TUNING.reassigned_exponent
    for step in range(steps):
        if plan.vm[step] == closed or uniform(workspace.rng) < share:
            plan.vm[step] = NONE
    if closed == NONE or uniform(workspace.rng) < _TUNING.also_open_vm:
        workspace.avoided[below(workspace.rng, len(workspace.avoided))] = False
    if closed != NONE:
        workspace.avoided[closed] = True


@kernel
def _mutate(workspace: Workspace) -> None:
    plan = workspace.plan
    steps = len(workspace.plan.vm)
    for vm in range(len(workspace.users)):
        workspace.avoided[vm] = (
            workspace.weights[SPARE] > 0 and not workspace.users[vm] and workspace.arrays.capacity[vm] > 0
        )
    if uniform(workspace.rng) < _TUNING.change_vms:
        _change_vms(workspace)
        return
    for _ in range(1 + below(workspace.rng, _TUNING.most_requests)):
        source = below(workspace.rng, steps)
        request = plan.order[source]
        for step in range(workspace.arrays.first_step[request], workspace.arrays.first_step[request + 1]):
            first = workspace.arrays.first_eligible[step]
            end = workspace.arrays.first_eligible[step + 1]
            draw = uniform(workspace.rng)
            if draw <= _TUNING.random_vm:
                plan.vm[step] = workspace.arrays.eligible[first + below(workspace.rng, end - first)]
            elif draw < _TUNING.reassign_step:
                plan.vm[step] = NONE
        if uniform(workspace.rng) < _TUNING.shift:
            _shift(plan.order, source, below(workspace.rng, steps))


@inline
def _score(workspace: Workspace) -> float:
    score = 0.0
    for objective in range(len(workspace.totals)):
        score += workspace.weights[objective] * workspace.totals[objective]
    return score


@entry
def climb(workspace: Workspace, tries: int) -> None:
    """Mutates a decoded plan `tries` times, keeps each mutation that is no worse, and leaves the result decoded."""
    best = HUGE if uniform(workspace.rng) < _TUNING.accept_first else _score(workspace)
    is_current = True
    for _ in range(tries):
        copy_plan(workspace.plan, workspace.saved_plan)
        _mutate(workspace)
        is_current = try_decoding(workspace, EARLIEST) and _score(workspace) <= best
        if is_current:
            best = _score(workspace)
        else:
            copy_plan(workspace.saved_plan, workspace.plan)
    if not is_current:
        try_decoding(workspace, EARLIEST)

"""Decodes a plan into start times: each step in turn takes the first idle gap on its VM that is long enough."""

from math import inf

from solvers.compiled import entry, inline, kernel
from solvers.compiled.rng import uniform
from solvers.scheduling.kernels.state import (
    MAKESPAN,
    NONE,
    PROCESSING,
    SPARE,
    TRANSMISSION,
    Workspace,
    transfer,
)

# The rules that choose a VM for a step that has none.
RULES = ("earliest", "first_fit", "next_fit", "random_fit")
EARLIEST, FIRST_FIT, NEXT_FIT, RANDOM_FIT = range(len(RULES))

_AVOIDED_COST = 1e100
_FULL = 1e-9  # a VM with no more than this share left has nothing to spare: the model's tolerance


@inline
def _find_gap(workspace: Workspace, vm: int, ready: float, duration: float) -> tuple[float, int]:
    """Returns a step's earliest start in an idle gap of a VM, and the index of the busy block after that gap."""
    for block in range(workspace.blocks[vm]):
        if ready + duration <= workspace.busy_from[vm, block]:
            return ready, block
        ready = max(ready, workspace.busy_to[vm, block])
    return ready, int(workspace.blocks[vm])


@inline
def _mark_busy(workspace: Workspace, vm: int, block: int, start: float, end: float) -> None:
    """Marks a VM as busy from `start` to `end`. Adjacent blocks are merged, which keeps the lists short."""
    starts = workspace.busy_from[vm]
    ends = workspace.busy_to[vm]
    count = workspace.blocks[vm]
    joins_left = block > 0 and ends[block - 1] == start
    joins_right = block < count and starts[block] == end
    if joins_left and joins_right:
        ends[block - 1] = ends[block]
        for index in range(block, count - 1):
            starts[index] = starts[index + 1]
            ends[index] = ends[index + 1]
        workspace.blocks[vm] -= 1
    elif joins_left:
        ends[block - 1] = end
    elif joins_right:
        starts[block] = start
    else:
        for index in range(count, block, -1):
            starts[index] = starts[index - 1]
            ends[index] = ends[index - 1]
        starts[block] = start
        ends[block] = end
        workspace.blocks[vm] += 1


@inline
def _ready(workspace: Workspace, step: int, vm: int) -> float:
    """Returns the time at which a step's input data can arrive at a VM."""
    arrays = workspace.arrays
    before = workspace.arrays.before[step]
    if before == NONE:
        return float(arrays.release[arrays.step_request[step]])
    from_vm = workspace.plan.vm[before]
    end = workspace.start[before] + arrays.duration[before, from_vm]
    return float(end + transfer(arrays, before, from_vm, vm))


@inline
def assign(workspace: Workspace, step: int, vm: int, change: int) -> None:
    """Assigns a step to a VM (`change` 1), or takes it off the VM (`change` -1)."""
    workspace.assigned[vm] += change * workspace.arrays.size[step]
    workspace.users[vm] += change
    workspace.plan.vm[step] = vm if change > 0 else NONE


@inline
def fits(workspace: Workspace, step: int, vm: int) -> bool:
    return bool(workspace.assigned[vm] + workspace.arrays.size[step] <= workspace.arrays.limit[vm])


@kernel
def _choose_vm(workspace: Workspace, step: int, rule: int) -> int:
    arrays = workspace.arrays
    best = NONE
    least = inf
    for vm in arrays.eligible[arrays.first_eligible[step] : arrays.first_eligible[step + 1]]:
        ready = _ready(workspace, step, vm)
        if ready == inf or not fits(workspace, step, vm):
            continue
        if rule == FIRST_FIT:
            cost = float(vm)
        elif rule == NEXT_FIT:
            cost = (vm - workspace.last_vm) % len(workspace.users)
        elif rule == RANDOM_FIT:
            cost = uniform(workspace.rng)
        elif workspace.avoided[vm] and not workspace.users[vm]:
            cost = _AVOIDED_COST * (1 + uniform(workspace.rng))
        elif ready + arrays.duration[step, vm] < least:
            cost = _find_gap(workspace, vm, ready, arrays.duration[step, vm])[0] + arrays.duration[step, vm]
        else:
            continue
        if cost < least:
            best = vm
            least = cost
    workspace.last_vm = best
    return best


@kernel
def _begin(workspace: Workspace) -> None:
    """Resets the decoder, and first reserves capacity for the steps that the plan already assigns to a VM."""
    workspace.last_vm = 0
    for vm in range(len(workspace.users)):
        workspace.assigned[vm] = 0
        workspace.users[vm] = 0
        workspace.blocks[vm] = 0
    for request in range(len(workspace.next_step)):
        workspace.next_step[request] = workspace.arrays.first_step[request]
    for step in range(len(workspace.plan.vm)):
        vm = workspace.plan.vm[step]
        workspace.plan.vm[step] = NONE
        if vm != NONE and fits(workspace, step, vm):
            assign(workspace, step, vm, 1)


@kernel
def try_decoding(workspace: Workspace, rule: int) -> bool:
    """Computes the plan's start times and objective values. Returns False if some step fits on no VM."""
    arrays = workspace.arrays
    plan = workspace.plan
    _begin(workspace)
    arrivals = 0.0
    ends = 0.0
    last = 0.0
    spare = 0.0
    for request in plan.order:
        step = workspace.next_step[request]
        workspace.next_step[request] += 1
        if plan.vm[step] != NONE and _ready(workspace, step, plan.vm[step]) == inf:
            assign(workspace, step, plan.vm[step], -1)
        if plan.vm[step] == NONE:
            choice = _choose_vm(workspace, step, rule)
            if choice == NONE:
                return False
            assign(workspace, step, choice, 1)
        vm = plan.vm[step]
        ready = _ready(workspace, step, vm)
        duration = arrays.duration[step, vm]
        start, block = _find_gap(workspace, vm, ready, duration)
        _mark_busy(workspace, vm, block, start, start + duration)
        workspace.start[step] = start
        arrivals += ready if arrays.before[step] != NONE else 0.0
        ends = ends + start + duration
        last = max(last, start + duration)
    for vm in range(len(workspace.users)):
        left = arrays.capacity[vm] - workspace.assigned[vm]
        spare += left if workspace.users[vm] and left > _FULL * arrays.capacity[vm] else 0.0
    workspace.totals[TRANSMISSION] = arrivals
    workspace.totals[SPARE] = spare
    workspace.totals[PROCESSING] = ends
    workspace.totals[MAKESPAN] = last
    return True


@entry
def decode(workspace: Workspace, rule: int) -> None:
    """Decodes the plan. If the rule leaves a step without a VM, all steps use an assignment that is known to fit."""
    if not try_decoding(workspace, rule):
        for step in range(len(workspace.plan.vm)):
            workspace.plan.vm[step] = workspace.arrays.fitting[step]
        try_decoding(workspace, rule)

"""From a plan to times: each step in turn goes into the first idle gap on its VM that is long enough."""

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

# How a step without a VM gets one.
RULES = ("earliest", "first_fit", "next_fit", "random_fit")
EARLIEST, FIRST_FIT, NEXT_FIT, RANDOM_FIT = range(len(RULES))

_SHUNNED = 1e100
_FULL = 1e-9  # a VM with no more than this share left has nothing to spare: the model's tolerance


@inline
def _find_gap(w: Workspace, vm: int, ready: float, duration: float) -> tuple[float, int]:
    """The start, and the number of the block that follows."""
    for block in range(w.blocks[vm]):
        if ready + duration <= w.busy_from[vm, block]:
            return ready, block
        ready = max(ready, w.busy_to[vm, block])
    return ready, int(w.blocks[vm])


@inline
def _book(w: Workspace, vm: int, block: int, start: float, end: float) -> None:
    """Blocks that touch are joined, which keeps the lists short."""
    starts = w.busy_from[vm]
    ends = w.busy_to[vm]
    count = w.blocks[vm]
    joins_left = block > 0 and ends[block - 1] == start
    joins_right = block < count and starts[block] == end
    if joins_left and joins_right:
        ends[block - 1] = ends[block]
        for at in range(block, count - 1):
            starts[at] = starts[at + 1]
            ends[at] = ends[at + 1]
        w.blocks[vm] -= 1
    elif joins_left:
        ends[block - 1] = end
    elif joins_right:
        starts[block] = start
    else:
        for at in range(count, block, -1):
            starts[at] = starts[at - 1]
            ends[at] = ends[at - 1]
        starts[block] = start
        ends[block] = end
        w.blocks[vm] += 1


@inline
def _ready(w: Workspace, step: int, vm: int) -> float:
    shop = w.shop
    before = w.shop.before[step]
    if before == NONE:
        return float(shop.release[shop.step_request[step]])
    from_vm = w.plan.vm[before]
    return float(w.start[before] + shop.duration[before, from_vm] + transfer(shop, before, from_vm, vm))


@inline
def assign(w: Workspace, step: int, vm: int, change: int) -> None:
    w.assigned[vm] += change * w.shop.size[step]
    w.users[vm] += change
    w.plan.vm[step] = vm if change > 0 else NONE


@inline
def has_room(w: Workspace, step: int, vm: int) -> bool:
    return bool(w.assigned[vm] + w.shop.size[step] <= w.shop.limit[vm])


@kernel
def _choose_vm(w: Workspace, step: int, rule: int) -> int:
    shop = w.shop
    best = NONE
    least = inf
    for vm in shop.options[shop.first_option[step] : shop.first_option[step + 1]]:
        ready = _ready(w, step, vm)
        if ready == inf or not has_room(w, step, vm):
            continue
        if rule != EARLIEST:
            cost = (
                vm
                if rule == FIRST_FIT
                else (vm - w.cursor) % len(w.users)
                if rule == NEXT_FIT
                else uniform(w.rng)
            )
        elif w.shunned[vm] and not w.users[vm]:
            cost = _SHUNNED * (1 + uniform(w.rng))
        elif ready + shop.duration[step, vm] < least:
            cost = _find_gap(w, vm, ready, shop.duration[step, vm])[0] + shop.duration[step, vm]
        else:
            continue
        if cost < least:
            best = vm
            least = cost
    w.cursor = best
    return best


@kernel
def _begin(w: Workspace) -> None:
    """Steps that have a VM claim their room first."""
    w.cursor = 0
    for vm in range(len(w.users)):
        w.assigned[vm] = w.users[vm] = w.blocks[vm] = 0
    for request in range(len(w.next_step)):
        w.next_step[request] = w.shop.first_step[request]
    for step in range(len(w.plan.vm)):
        vm = w.plan.vm[step]
        w.plan.vm[step] = NONE
        if vm != NONE and has_room(w, step, vm):
            assign(w, step, vm, 1)


@kernel
def try_decoding(w: Workspace, rule: int) -> bool:
    """False if some step finds no VM with room."""
    shop = w.shop
    plan = w.plan
    _begin(w)
    arrivals = ends = last = spare = 0.0
    for request in plan.order:
        step = w.next_step[request]
        w.next_step[request] += 1
        if plan.vm[step] != NONE and _ready(w, step, plan.vm[step]) == inf:
            assign(w, step, plan.vm[step], -1)
        if plan.vm[step] == NONE:
            choice = _choose_vm(w, step, rule)
            if choice == NONE:
                return False
            assign(w, step, choice, 1)
        vm = plan.vm[step]
        ready = _ready(w, step, vm)
        duration = shop.duration[step, vm]
        start, block = _find_gap(w, vm, ready, duration)
        _book(w, vm, block, start, start + duration)
        w.start[step] = start
        arrivals += ready if shop.before[step] != NONE else 0.0
        ends = ends + start + duration
        last = max(last, start + duration)
    for vm in range(len(w.users)):
        left = shop.capacity[vm] - w.assigned[vm]
        spare += left if w.users[vm] and left > _FULL * shop.capacity[vm] else 0.0
    w.totals[TRANSMISSION] = arrivals
    w.totals[SPARE] = spare
    w.totals[PROCESSING] = ends
    w.totals[MAKESPAN] = last
    return True


@entry
def decode(w: Workspace, rule: int) -> None:
    """Where the rule runs out of room, all steps take the VMs that are known to fit."""
    if not try_decoding(w, rule):
        for step in range(len(w.plan.vm)):
            w.plan.vm[step] = w.shop.fitting[step]
        try_decoding(w, rule)

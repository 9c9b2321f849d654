"""Tabu search for the makespan: move a step of the critical path to its best place on any VM."""

from math import inf

from solvers.compiled import entry, inline, kernel
from solvers.compiled.rng import below, uniform
from solvers.scheduling.kernels.decoder import EARLIEST, assign, has_room, try_decoding
from solvers.scheduling.kernels.graph import (
    chain_ready,
    chain_tail,
    critical_path,
    from_times,
    link,
    measure,
    unlink,
)
from solvers.scheduling.kernels.state import NONE, Workspace
from solvers.scheduling.kernels.variation import copy_plan


@inline
def _lay_lane(w: Workspace, moved: int, vm: int) -> int:
    """List a VM's steps, with their ends and tails as they would be without the moved one."""
    graph = w.graph
    count = 0
    step = w.graph.first[vm]
    while step != NONE:
        graph.lane[count] = step
        graph.lane_end[count] = graph.head[step] + graph.length[step]
        graph.lane_tail[count] = graph.tail[step]
        count += step != moved
        step = graph.following[step]
    end = tail = 0.0
    for at in range(count if vm == w.plan.vm[moved] else 0):
        early = graph.lane[at]
        late = graph.lane[count - 1 - at]
        end = graph.lane_end[at] = max(end, chain_ready(w, early, vm)) + graph.length[early]
        tail = graph.lane_tail[count - 1 - at] = max(tail, chain_tail(w, late, vm)) + graph.length[late]
    return count


@kernel
def _best_place(w: Workspace, step: int, vm: int) -> tuple[float, int]:
    """The longest way through a step at its best new place on a VM, and the step that it would follow."""
    graph = w.graph
    shop = w.shop
    ready = chain_ready(w, step, vm)
    behind = chain_tail(w, step, vm)
    count = _lay_lane(w, step, vm)
    before = shop.before[step]
    after = shop.after[step]
    earlier_end = -inf if before == NONE else graph.head[before] + graph.length[before]
    later_tail = -inf if after == NONE else graph.tail[after]
    least = inf
    best = NONE
    for at in range(count + 1):
        previous = graph.lane[at - 1] if at else NONE
        following = graph.lane[at] if at < count else NONE
        # Never behind what may depend on its chain's next step, nor ahead of what its last may depend on.
        if (
            previous != NONE
            and graph.tail[previous] <= later_tail
            and graph.head[previous] >= graph.head[after]
        ):
            break
        if (
            following != NONE
            and graph.head[following] + graph.length[following] <= earlier_end
            and graph.tail[following] >= graph.tail[before]
        ):
            continue
        way = max(ready, graph.lane_end[at - 1] if at else 0.0) + max(
            behind, graph.lane_tail[at] if at < count else 0.0
        )
        if way < least and (vm != w.plan.vm[step] or previous != graph.previous[step]):
            least = way
            best = previous
    return least + shop.duration[step, vm], best


@kernel
def _move(w: Workspace, step: int, vm: int, previous: int) -> None:
    unlink(w, step)
    assign(w, step, w.plan.vm[step], -1)
    assign(w, step, vm, 1)
    link(w, step, vm, previous)


@kernel
def _best_move(w: Workspace, path: int, iteration: int, record: float) -> tuple[int, int, int]:
    graph = w.graph
    shop = w.shop
    least = inf
    best = (NONE, NONE, NONE)
    for step in graph.path[:path]:
        if w.halt[0]:  # weighing all moves takes time in the square of a VM's steps
            break
        for vm in shop.options[shop.first_option[step] : shop.first_option[step + 1]]:
            if vm != w.plan.vm[step] and not has_room(w, step, vm):
                continue
            way, previous = _best_place(w, step, vm)
            if graph.tabu_until[step] > iteration and way >= record:
                way *= 1e3  # only if all moves are tabu
            # A slower VM adds work, which the way through this one step doesn't show.
            way = (way + 0.5 * (shop.duration[step, vm] - graph.length[step])) * (1 + 1e-6 * uniform(w.rng))
            if way < least:
                least = way
                best = (step + 0, vm + 0, previous)
    return best


@kernel
def _keep(w: Workspace) -> None:
    for at in range(len(w.start)):
        w.spare_plan.order[at] = w.shop.step_request[w.graph.in_order[at]]
        w.spare_plan.vm[at] = w.plan.vm[at]


@entry
def shorten(w: Workspace, iterations: int) -> None:
    """The plan must be decoded, and is again at the end."""
    graph = w.graph
    if not from_times(w):
        return
    record = makespan = measure(w)
    if makespan < 0:  # steps that take no time can't be ordered by their times
        return
    _keep(w)
    for step in range(len(graph.tabu_until)):
        graph.tabu_until[step] = 0
    for iteration in range(iterations):
        path = critical_path(w, makespan)
        step, vm, previous = _best_move(w, path, iteration, record)
        if step == NONE or w.halt[0]:
            break
        old_vm = w.plan.vm[step]
        old_previous = graph.previous[step]
        _move(w, step, vm, previous)
        graph.tabu_until[step] = iteration + 2 + path // 2 + below(w.rng, path + 1)
        makespan = measure(w)
        if makespan < 0:
            _move(w, step, old_vm, old_previous)
            makespan = measure(w)
        if makespan <= record:
            record = makespan
            _keep(w)
    copy_plan(w.spare_plan, w.plan)
    try_decoding(w, EARLIEST)

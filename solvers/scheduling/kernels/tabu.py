"""Tabu search for the makespan: each iteration moves a step of the critical path to its best position on any VM."""

from math import inf
from typing import NamedTuple

from solvers.compiled import entry, inline, kernel
from solvers.compiled.rng import below, uniform
from solvers.scheduling.kernels.decoder import EARLIEST, assign, fits, try_decoding
from solvers.scheduling.kernels.graph import (
    chain_ready,
    chain_tail,
    critical_path,
    from_times,
    link,
    unlink,
    update_times,
)
from solvers.scheduling.kernels.state import NONE, Workspace
from solvers.scheduling.kernels.variation import copy_plan


class TabuTuning(NamedTuple):
    """Tuning of how the tabu search ranks moves, and of how long a moved step stays tabu."""

    tabu_factor: float = 1e3  # the factor on a tabu move's estimate, so it is made only if all moves are tabu
    added_work_weight: float = 0.5  # a slower VM adds work, which the path through one step doesn't show
    noise: float = 1e-6  # breaks ties
    least_tenure: int = 2  # in iterations; 0.5 to 1.5 are added for each step of the critical path


_TUNING = TabuTuning()


@inline
def _list_sequence(workspace: Workspace, moved: int, vm: int) -> int:
    """Lists a VM's steps, with the ends and tails that they would have without the `moved` step."""
    graph = workspace.graph
    count = 0
    step = workspace.graph.first[vm]
    while step != NONE:
        graph.sequence[count] = step
        graph.sequence_end[count] = graph.head[step] + graph.length[step]
        graph.sequence_tail[count] = graph.tail[step]
        count += step != moved
        step = graph.following[step]
    end = 0.0
    tail = 0.0
    for index in range(count if vm == workspace.plan.vm[moved] else 0):
        early = graph.sequence[index]
        late = graph.sequence[count - 1 - index]
        end = max(end, chain_ready(workspace, early, vm)) + graph.length[early]
        graph.sequence_end[index] = end
        tail = max(tail, chain_tail(workspace, late, vm)) + graph.length[late]
        graph.sequence_tail[count - 1 - index] = tail
    return count


@kernel
def _best_place(workspace: Workspace, step: int, vm: int) -> tuple[float, int]:
    """Finds a step's best new position on a VM. Returns the longest path through it there, and its predecessor."""
    graph = workspace.graph
    arrays = workspace.arrays
    ready = chain_ready(workspace, step, vm)
    behind = chain_tail(workspace, step, vm)
    count = _list_sequence(workspace, step, vm)
    before = arrays.before[step]
    after = arrays.after[step]
    earlier_end = -inf if before == NONE else graph.head[before] + graph.length[before]
    later_tail = -inf if after == NONE else graph.tail[after]
    least = inf
    best = NONE
    for index in range(count + 1):
        previous = graph.sequence[index - 1] if index else NONE
        following = graph.sequence[index] if index < count else NONE
        # To avoid a cycle, the step may not follow a possible successor, or precede a possible predecessor.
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
        head = max(ready, graph.sequence_end[index - 1] if index else 0.0)
        estimate = head + max(behind, graph.sequence_tail[index] if index < count else 0.0)
        if estimate < least and (vm != workspace.plan.vm[step] or previous != graph.previous[step]):
            least = estimate
            best = previous
    return least + arrays.duration[step, vm], best


@kernel
def _move(workspace: Workspace, step: int, vm: int, previous: int) -> None:
    unlink(workspace, step)
    assign(workspace, step, workspace.plan.vm[step], -1)
    assign(workspace, step, vm, 1)
    link(workspace, step, vm, previous)


@kernel
def _best_move(
    workspace: Workspace, path_steps: int, iteration: int, best_makespan: float
) -> tuple[int, int, int]:
    """Returns the best move: a step of the critical path, its new VM, and the step that it would follow there."""
    graph = workspace.graph
    arrays = workspace.arrays
    least = inf
    best = (NONE, NONE, NONE)
    for step in graph.path[:path_steps]:
        if workspace.halt[0]:  # rating all moves takes time quadratic in a VM's steps
            break
        for vm in arrays.eligible[arrays.first_eligible[step] : arrays.first_eligible[step + 1]]:
            if vm != workspace.plan.vm[step] and not fits(workspace, step, vm):
                continue
            estimate, previous = _best_place(workspace, step, vm)
            if graph.tabu_until[step] > iteration and estimate >= best_makespan:
                estimate *= _TUNING.tabu_factor
            estimate += _TUNING.added_work_weight * (arrays.duration[step, vm] - graph.length[step])
            estimate *= 1 + _TUNING.noise * uniform(workspace.rng)
            if estimate < least:
                least = estimate
                best = (step + 0, vm + 0, previous)  # adding widens them to the type of NONE
    return best


@kernel
def _save_best(workspace: Workspace) -> None:
    for index in range(len(workspace.start)):
        workspace.saved_plan.order[index] = workspace.arrays.step_request[workspace.graph.in_order[index]]
        workspace.saved_plan.vm[index] = workspace.plan.vm[index]


@entry
def tabu_search(workspace: Workspace, iterations: int) -> None:
    """Lowers a decoded plan's makespan by tabu search, and leaves the best plan decoded in the workspace."""
    graph = workspace.graph
    if not from_times(workspace):
        return
    makespan = update_times(workspace)
    best_makespan = makespan
    if makespan < 0:  # steps that take no time can't be ordered by their times
        return
    _save_best(workspace)
    for step in range(len(graph.tabu_until)):
        graph.tabu_until[step] = 0
    for iteration in range(iterations):
        path_steps = critical_path(workspace, makespan)
        step, vm, previous = _best_move(workspace, path_steps, iteration, best_makespan)
        if step == NONE or workspace.halt[0]:
            break
        old_vm = workspace.plan.vm[step]
        old_previous = graph.previous[step]
        _move(workspace, step, vm, previous)
        tenure = _TUNING.least_tenure + path_steps // 2 + below(workspace.rng, path_steps + 1)
        graph.tabu_until[step] = iteration + tenure
        makespan = update_times(workspace)
        if makespan < 0:
            _move(workspace, step, old_vm, old_previous)
            makespan = update_times(workspace)
        if makespan <= best_makespan:
            best_makespan = makespan
            _save_best(workspace)
    copy_plan(workspace.saved_plan, workspace.plan)
    try_decoding(workspace, EARLIEST)

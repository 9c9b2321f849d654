"""The disjunctive graph of a schedule, with the longest paths to each step (its head) and from it (its tail)."""

from solvers.compiled import inline, kernel
from solvers.compiled.rng import below, uniform
from solvers.scheduling.kernels.state import NONE, Workspace, transfer


@inline
def chain_ready(workspace: Workspace, step: int, vm: int) -> float:
    """Returns the earliest time at which a step can start on a VM, given only the earlier steps of its chain."""
    before = workspace.arrays.before[step]
    if before == NONE:
        return float(workspace.arrays.release[workspace.arrays.step_request[step]])
    end = workspace.graph.head[before] + workspace.graph.length[before]
    return float(end + transfer(workspace.arrays, before, workspace.plan.vm[before], vm))


@inline
def chain_tail(workspace: Workspace, step: int, vm: int) -> float:
    """Returns the least time from a step's end on a VM to the end of the schedule, along the step's own chain."""
    after = workspace.arrays.after[step]
    if after == NONE:
        return 0.0
    return float(workspace.graph.tail[after] + transfer(workspace.arrays, step, vm, workspace.plan.vm[after]))


@inline
def link(workspace: Workspace, step: int, vm: int, previous: int) -> None:
    """Inserts a step into a VM's sequence, after the step `previous`."""
    graph = workspace.graph
    following = graph.first[vm] if previous == NONE else graph.following[previous]
    graph.previous[step] = previous
    graph.following[step] = following
    graph.length[step] = workspace.arrays.duration[step, vm]
    if previous == NONE:
        graph.first[vm] = step
    else:
        graph.following[previous] = step
    if following != NONE:
        graph.previous[following] = step


@inline
def unlink(workspace: Workspace, step: int) -> None:
    graph = workspace.graph
    previous = graph.previous[step]
    following = graph.following[step]
    if previous == NONE:
        graph.first[workspace.plan.vm[step]] = following
    else:
        graph.following[previous] = following
    if following != NONE:
        graph.previous[following] = previous


@kernel
def from_times(workspace: Workspace) -> bool:
    """Builds the disjunctive graph from the decoded start times. Returns False if the search is halted meanwhile."""
    graph = workspace.graph
    for vm in range(len(graph.first)):
        graph.first[vm] = NONE
    for step in range(len(workspace.start)):
        if workspace.halt[0]:
            return False
        vm = workspace.plan.vm[step]
        previous = NONE
        middle = 2 * workspace.start[step] + workspace.arrays.duration[step, vm]
        other = graph.first[vm]
        while other != NONE and 2 * workspace.start[other] + graph.length[other] <= middle:
            previous = other
            other = graph.following[other]
        link(workspace, step, vm, previous)
    return True


@kernel
def update_times(workspace: Workspace) -> float:
    """Computes all heads and tails. Returns the makespan, or a negative number if the graph has a cycle."""
    graph = workspace.graph
    arrays = workspace.arrays
    count = 0
    makespan = 0.0
    for step in range(len(graph.head)):
        graph.waiting[step] = (arrays.before[step] != NONE) + (graph.previous[step] != NONE)
        graph.in_order[count] = step
        count += graph.waiting[step] == 0
    for index in range(len(graph.head)):
        if index == count:
            return -1.0
        step = graph.in_order[index]
        previous = graph.previous[step]
        free = 0.0 if previous == NONE else graph.head[previous] + graph.length[previous]
        graph.head[step] = max(free, chain_ready(workspace, step, workspace.plan.vm[step]))
        makespan = max(makespan, graph.head[step] + graph.length[step])
        for successor in (arrays.after[step], graph.following[step]):
            if successor != NONE:
                graph.waiting[successor] -= 1
                graph.in_order[count] = successor
                count += graph.waiting[successor] == 0
    for index in range(len(graph.head) - 1, -1, -1):
        step = graph.in_order[index]
        behind = 0.0 if graph.following[step] == NONE else graph.tail[graph.following[step]]
        in_chain = chain_tail(workspace, step, workspace.plan.vm[step])
        graph.tail[step] = graph.length[step] + max(behind, in_chain)
    return makespan


@kernel
def critical_path(workspace: Workspace, makespan: float) -> int:
    """Stores the steps of a random critical path in `graph.path`, and returns how many there are."""
    graph = workspace.graph
    step = NONE
    ties = 0
    count = 0
    for last in range(len(graph.head)):
        if graph.head[last] + graph.length[last] == makespan:
            ties += 1
            step = last if below(workspace.rng, ties) == 0 else step
    while step != NONE:
        graph.path[count] = step
        count += 1
        previous = graph.previous[step]
        before = workspace.arrays.before[step]
        by_vm = previous != NONE and graph.head[previous] + graph.length[previous] == graph.head[step]
        by_chain = chain_ready(workspace, step, workspace.plan.vm[step]) == graph.head[step]
        step = previous if by_vm and (not by_chain or uniform(workspace.rng) < 0.5) else before
    return count

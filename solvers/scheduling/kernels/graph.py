"""A schedule as a graph of steps, with the longest ways to and from each."""

from solvers.compiled import inline, kernel
from solvers.compiled.rng import below, uniform
from solvers.scheduling.kernels.state import NONE, Workspace, transfer


@inline
def chain_ready(w: Workspace, step: int, vm: int) -> float:
    """The earliest that its request lets a step start on a VM."""
    before = w.shop.before[step]
    if before == NONE:
        return float(w.shop.release[w.shop.step_request[step]])
    return float(
        w.graph.head[before] + w.graph.length[before] + transfer(w.shop, before, w.plan.vm[before], vm)
    )


@inline
def chain_tail(w: Workspace, step: int, vm: int) -> float:
    """The least that its request needs after a step has ended on a VM."""
    after = w.shop.after[step]
    return 0.0 if after == NONE else float(w.graph.tail[after] + transfer(w.shop, step, vm, w.plan.vm[after]))


@inline
def link(w: Workspace, step: int, vm: int, previous: int) -> None:
    graph = w.graph
    following = graph.first[vm] if previous == NONE else graph.following[previous]
    graph.previous[step] = previous
    graph.following[step] = following
    graph.length[step] = w.shop.duration[step, vm]
    if previous == NONE:
        graph.first[vm] = step
    else:
        graph.following[previous] = step
    if following != NONE:
        graph.previous[following] = step


@inline
def unlink(w: Workspace, step: int) -> None:
    graph = w.graph
    previous = graph.previous[step]
    following = graph.following[step]
    if previous == NONE:
        graph.first[w.plan.vm[step]] = following
    else:
        graph.following[previous] = following
    if following != NONE:
        graph.previous[following] = previous


@kernel
def from_times(w: Workspace) -> bool:
    """False if halted on the way."""
    graph = w.graph
    for vm in range(len(graph.first)):
        graph.first[vm] = NONE
    for step in range(len(w.start)):
        if w.halt[0]:
            return False
        vm = w.plan.vm[step]
        previous = NONE
        middle = 2 * w.start[step] + w.shop.duration[step, vm]
        other = graph.first[vm]
        while other != NONE and 2 * w.start[other] + graph.length[other] <= middle:
            previous = other
            other = graph.following[other]
        link(w, step, vm, previous)
    return True


@kernel
def measure(w: Workspace) -> float:
    """Work out heads and tails, and return the makespan; or a negative number if the graph has a cycle."""
    graph = w.graph
    shop = w.shop
    count = 0
    makespan = 0.0
    for step in range(len(graph.head)):
        graph.waiting[step] = (shop.before[step] != NONE) + (graph.previous[step] != NONE)
        graph.in_order[count] = step
        count += graph.waiting[step] == 0
    for at in range(len(graph.head)):
        if at == count:
            return -1.0
        step = graph.in_order[at]
        previous = graph.previous[step]
        free = 0.0 if previous == NONE else graph.head[previous] + graph.length[previous]
        graph.head[step] = max(free, chain_ready(w, step, w.plan.vm[step]))
        makespan = max(makespan, graph.head[step] + graph.length[step])
        for successor in (shop.after[step], graph.following[step]):
            if successor != NONE:
                graph.waiting[successor] -= 1
                graph.in_order[count] = successor
                count += graph.waiting[successor] == 0
    for at in range(len(graph.head) - 1, -1, -1):
        step = graph.in_order[at]
        behind = 0.0 if graph.following[step] == NONE else graph.tail[graph.following[step]]
        graph.tail[step] = graph.length[step] + max(behind, chain_tail(w, step, w.plan.vm[step]))
    return makespan


@kernel
def critical_path(w: Workspace, makespan: float) -> int:
    """Put the steps of a random longest way in `graph.path`, and return how many they are."""
    graph = w.graph
    step = NONE
    ties = 0
    count = 0
    for last in range(len(graph.head)):
        if graph.head[last] + graph.length[last] == makespan:
            ties += 1
            step = last if below(w.rng, ties) == 0 else step
    while step != NONE:
        graph.path[count] = step
        count += 1
        previous = graph.previous[step]
        before = w.shop.before[step]
        by_vm = previous != NONE and graph.head[previous] + graph.length[previous] == graph.head[step]
        by_chain = chain_ready(w, step, w.plan.vm[step]) == graph.head[step]
        step = previous if by_vm and (not by_chain or uniform(w.rng) < 0.5) else before
    return count

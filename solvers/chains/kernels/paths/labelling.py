"""Cheapest paths under bounds on delay, jitter and hops, at the costs in `workspace.dijkstra.arc_cost`.

It is exact until the labels run out. From then on it follows only the ways that it already has.
"""

from math import inf

from solvers.chains.kernels.data.labels import Labels
from solvers.chains.kernels.data.problem import MEASURES, NONE
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.paths.dijkstra import pop, push
from solvers.chains.kernels.state.measures import is_bounded, least_between
from solvers.chains.kernels.state.routes import first_segment, segment_start
from solvers.compiled import inline, kernel


@inline
def _offer(labels: Labels, node: int, cost: float, arc: int, before: int) -> None:
    """Queue the next label, whose `spent` is filled in."""
    label = labels.count
    labels.count += 1
    labels.node[label] = node
    labels.cost[label] = cost
    labels.arc[label] = arc
    labels.before[label] = before
    push(labels.queue, label, cost)


@inline
def _is_beaten(labels: Labels, label: int, node: int) -> bool:
    """All that are settled cost no more."""
    other = labels.last_here[node]
    while other != NONE:
        beats = True
        for measure in range(MEASURES):
            beats &= labels.spent[other, measure] <= labels.spent[label, measure]
        if beats:
            return True
        other = labels.next_here[other]
    return False


@inline
def _unsettle(labels: Labels) -> None:
    for node in range(len(labels.last_here)):
        labels.last_here[node] = NONE
        labels.least_cost[node] = inf


@kernel
def begin_at(labels: Labels, node: int) -> None:
    labels.count = labels.queue.heap_size = 0
    for measure in range(MEASURES):
        labels.spent[0, measure] = 0.0
    _offer(labels, node, 0.0, NONE, NONE)
    _unsettle(labels)


@kernel
def go_on_from(labels: Labels, node: int) -> None:
    """Begin the next segment with all the ways to the end of the last."""
    label = labels.last_here[node]
    while label != NONE and labels.count < len(labels.cost):
        for measure in range(MEASURES):
            labels.spent[labels.count, measure] = labels.spent[label, measure]
        _offer(labels, node, labels.cost[label], NONE, label)
        label = labels.next_here[label]
    _unsettle(labels)


@inline
def _extend(workspace: Workspace, label: int, arc: int, goal: int) -> None:
    labels = workspace.labels
    head = workspace.network.head[arc]
    for measure in range(MEASURES):
        spent = 0.0
        if is_bounded(labels.allowed[measure]):
            spent = labels.spent[label, measure] + workspace.measures.of_arc[arc, measure]
            ahead = 0.0 if goal == NONE else least_between(workspace, measure, goal, head)
            if spent + ahead > labels.allowed[measure]:
                return
        labels.spent[labels.count, measure] = spent
    if not _is_beaten(labels, labels.count, head):
        _offer(labels, head, labels.cost[label] + workspace.dijkstra.arc_cost[arc], arc, label)


@kernel
def spread_labels(workspace: Workspace, goal: int, stops_there: bool) -> int:
    """Settle the ways to `goal`, or to all nodes if that is NONE. Returns the cheapest label there, or NONE."""
    labels = workspace.labels
    network = workspace.network
    cheapest = NONE
    begun = labels.count
    while labels.queue.heap_size and not (stops_there and cheapest != NONE):
        label = labels.queue.heap_node[0]
        pop(labels.queue)
        node = labels.node[label]
        if _is_beaten(labels, label, node):
            continue
        labels.next_here[label] = labels.last_here[node]
        labels.last_here[node] = label
        labels.least_cost[node] = min(labels.least_cost[node], labels.cost[label])
        if node == goal:
            cheapest = label if cheapest == NONE else cheapest
            continue
        for arc in network.arcs_out[network.first_out[node] : network.first_out[node + 1]]:
            if workspace.dijkstra.arc_cost[arc] < inf and labels.count < len(labels.cost):
                _extend(workspace, label, arc, goal)
    workspace.work += (labels.count - begun) // 32
    return cheapest


@kernel
def trace_labels(workspace: Workspace, request: int, first: int, last: int, label: int) -> bool:
    """Write the way to a label as the segments from `first` to `last`. False if it outgrows their space."""
    labels = workspace.labels
    state = workspace.state
    end = segment_start(workspace, request, first)
    at = label
    while at != NONE:
        end += labels.arc[at] != NONE
        at = labels.before[at]
    if end > state.first_arc[request + 1]:
        return False
    for index in range(last, first - 1, -1):
        state.segment_end[first_segment(workspace, request) + index] = end
        while labels.arc[label] != NONE:
            end -= 1
            state.arcs[end] = labels.arc[label]
            label = labels.before[label]
        label = labels.before[label]
    return True

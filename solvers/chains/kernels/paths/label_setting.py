"""Finds cheapest paths under bounds on delay, jitter and hops, by label setting with dominance pruning.

The arc costs are those in `workspace.dijkstra.arc_cost`. The search is exact until the array of labels is full. After
that it settles the labels that it has, and creates no more.
"""

from math import inf

from solvers.chains.kernels.data.dijkstra import Labels
from solvers.chains.kernels.data.problem import MEASURES, NONE
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.paths.dijkstra import igp_takes, pop, push
from solvers.chains.kernels.state.measures import is_bounded, least_between
from solvers.chains.kernels.state.routes import first_segment, segment_start
from solvers.compiled import inline, kernel


@inline
def _enqueue(labels: Labels, node: int, cost: float, arc: int, before: int) -> None:
    """Adds the next label to the queue. The caller has already filled in its `spent`."""
    label = labels.count
    labels.count += 1
    labels.node[label] = node
    labels.cost[label] = cost
    labels.arc[label] = arc
    labels.before[label] = before
    push(labels.queue, label, cost)


@inline
def _is_dominated(labels: Labels, label: int, node: int) -> bool:
    """Returns whether a label settled at the node is no worse in every measure. Settled labels never cost more."""
    other = labels.last_here[node]
    while other != NONE:
        dominates = True
        for measure in range(MEASURES):
            dominates &= labels.spent[other, measure] <= labels.spent[label, measure]
        if dominates:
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
    labels.start = node
    for measure in range(MEASURES):
        labels.spent[0, measure] = 0.0
    _enqueue(labels, node, 0.0, NONE, NONE)
    _unsettle(labels)


@kernel
def begin_next_segment(labels: Labels, node: int) -> None:
    """Starts the search for the next segment from all labels that were settled at the end of the previous one."""
    labels.start = node
    label = labels.last_here[node]
    while label != NONE and labels.count < len(labels.cost):
        for measure in range(MEASURES):
            labels.spent[labels.count, measure] = labels.spent[label, measure]
        _enqueue(labels, node, labels.cost[label], NONE, label)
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
    if not _is_dominated(labels, labels.count, head):
        _enqueue(labels, head, labels.cost[label] + workspace.dijkstra.arc_cost[arc], arc, label)


@kernel
def settle_labels(workspace: Workspace, goal: int, stops_there: bool) -> int:
    """Runs the label-setting search, and returns the cheapest label (path) that reaches the node `goal`, or NONE.

    No path is extended beyond `goal`. If `goal` is NONE, all nodes are searched. With `stops_there`, the search ends at
    the first label that reaches `goal`.
    """
    labels = workspace.labels
    network = workspace.network
    cheapest = NONE
    begun = labels.count
    while labels.queue.heap_size and not (stops_there and cheapest != NONE):
        label = labels.queue.heap_node[0]
        pop(labels.queue)
        node = labels.node[label]
        if _is_dominated(labels, label, node):
            continue
        labels.next_here[label] = labels.last_here[node]
        labels.last_here[node] = label
        labels.least_cost[node] = min(labels.least_cost[node], labels.cost[label])
        if node == goal:
            cheapest = label if cheapest == NONE else cheapest
            continue
        for arc in network.arcs_out[network.first_out[node] : network.first_out[node + 1]]:
            if network.follows_igp and not igp_takes(network, labels.start, node, arc):
                continue
            if workspace.dijkstra.arc_cost[arc] < inf and labels.count < len(labels.cost):
                _extend(workspace, label, arc, goal)
    workspace.work += (labels.count - begun) // 32
    return cheapest


@kernel
def trace_labels(workspace: Workspace, request: int, first: int, last: int, label: int) -> bool:
    """Stores a label's path as the segments from `first` to `last`. Returns False if the route's array is full."""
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

"""The working arrays of the shortest-path searches: Dijkstra's algorithm, and label setting under bounds."""

import numpy as np

from solvers.chains.kernels.data.problem import MEASURES, NONE
from solvers.compiled import Floats, FloatTable, SmallInts, Struct


class Dijkstra(Struct):
    arc_cost: Floats  # infinite where an arc may not be used
    cost: Floats  # by node, as are the next three
    delay: Floats
    last_arc: SmallInts
    origin: SmallInts  # the tag of the source that the path began at
    settled: SmallInts  # nodes, nearest first
    settled_count: int
    heap_cost: Floats
    heap_node: SmallInts
    heap_size: int
    igp_start: int  # unless it is NONE, only the paths that the IGP takes from this node are searched


def new_dijkstra(nodes: int, arcs: int, sources: int) -> Dijkstra:
    return Dijkstra(
        arc_cost=np.zeros(arcs),
        cost=np.zeros(nodes),
        delay=np.zeros(nodes),
        last_arc=np.zeros(nodes, np.int32),
        origin=np.zeros(nodes, np.int32),
        settled=np.zeros(nodes, np.int32),
        settled_count=0,
        heap_cost=np.zeros(arcs + sources + 1),
        heap_node=np.zeros(arcs + sources + 1, np.int32),
        heap_size=0,
        igp_start=NONE,
    )


class Labels(Struct):
    """The labels of a constrained shortest-path search. A label is one path to a node, with its cost and measures."""

    count: int
    start: int  # the node at which the present segment begins
    cost: Floats
    spent: FloatTable  # label, measure; 0 for a measure that has no bound
    node: SmallInts
    arc: SmallInts  # NONE where a segment begins
    before: SmallInts
    next_here: SmallInts  # the label that was settled on the same node before this one
    last_here: SmallInts  # by node, as is the next
    least_cost: Floats
    allowed: Floats  # by measure: the most that may be spent on reaching the goal
    queue: Dijkstra  # only its heap is used


def new_labels(nodes: int, labels: int) -> Labels:
    return Labels(
        count=0,
        start=NONE,
        cost=np.zeros(labels),
        spent=np.zeros((labels, MEASURES)),
        node=np.zeros(labels, np.int32),
        arc=np.zeros(labels, np.int32),
        before=np.zeros(labels, np.int32),
        next_here=np.zeros(labels, np.int32),
        last_here=np.zeros(nodes, np.int32),
        least_cost=np.zeros(nodes),
        allowed=np.zeros(MEASURES),
        queue=new_dijkstra(0, labels, 0),
    )

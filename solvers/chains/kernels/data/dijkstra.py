"""The arc costs, labels and heap of Dijkstra's algorithm."""

import numpy as np

from solvers.compiled import Floats, SmallInts, Struct


class Dijkstra(Struct):
    arc_cost: Floats  # infinite where an arc may not be used
    cost: Floats  # by node, as are the next three
    delay: Floats
    last_arc: SmallInts
    origin: SmallInts  # the tag of the seed that the path began at
    settled: SmallInts  # nodes, nearest first
    settled_count: int
    heap_cost: Floats
    heap_node: SmallInts
    heap_size: int


def new_dijkstra(nodes: int, arcs: int, seeds: int) -> Dijkstra:
    return Dijkstra(
        arc_cost=np.zeros(arcs),
        cost=np.zeros(nodes),
        delay=np.zeros(nodes),
        last_arc=np.zeros(nodes, np.int32),
        origin=np.zeros(nodes, np.int32),
        settled=np.zeros(nodes, np.int32),
        settled_count=0,
        heap_cost=np.zeros(arcs + seeds + 1),
        heap_node=np.zeros(arcs + seeds + 1, np.int32),
        heap_size=0,
    )

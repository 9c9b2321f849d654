"""The arrays of a search for cheapest paths under several bounds."""

import numpy as np

from solvers.chains.kernels.data.dijkstra import Dijkstra, new_dijkstra
from solvers.chains.kernels.data.problem import MEASURES
from solvers.compiled import Floats, FloatTable, SmallInts, Struct


class Labels(Struct):
    """A label is one way to a node. Those that no other beats in cost and in all that is bounded get settled."""

    count: int
    cost: Floats
    spent: FloatTable  # label, measure; 0 in those that are not bounded
    node: SmallInts
    arc: SmallInts  # NONE where a segment begins
    before: SmallInts
    next_here: SmallInts  # the label that was settled on its node before it
    last_here: SmallInts  # by node, as is the next
    least_cost: Floats
    allowed: Floats  # by measure: the most that may be spent on reaching the goal
    queue: Dijkstra  # only its heap is used


def new_labels(nodes: int, labels: int) -> Labels:
    return Labels(
        count=0,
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

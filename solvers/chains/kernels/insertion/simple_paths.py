"""Routes that visit no node twice. Segments negotiate: a node that two of them want gets dearer each round."""

from math import inf

from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.insertion.planning import FASTEST, delay_price
from solvers.chains.kernels.paths.dijkstra import search
from solvers.chains.kernels.paths.prices import price_live_arcs
from solvers.chains.kernels.state.routes import (
    chain_length,
    segment_arcs,
    trace_segment,
    waypoint,
)
from solvers.compiled import kernel

_ROUNDS = 10
_TOLL_GROWTH = 1.6  # in each round
_CONTESTED = 1e3  # times a round's toll, for a node that an earlier segment holds


@kernel
def is_simple(w: Workspace, request: int) -> bool:
    w.mark += 1
    w.marks[w.demand.source[request]] = w.mark
    for index in range(chain_length(w, request) + 1):
        for arc in segment_arcs(w, request, index):
            if w.marks[w.network.head[arc]] == w.mark:
                return False
            w.marks[w.network.head[arc]] = w.mark
    return True


@kernel
def _bid(w: Workspace, request: int, index: int, urgency: int, toll: float) -> bool:
    """Route one segment at the present tolls, and raise them where it meets an earlier one."""
    network = w.network
    dijkstra = w.dijkstra
    start = waypoint(w, request, index)
    goal = waypoint(w, request, index + 1)
    if start != goal:
        price_live_arcs(w, request, index, delay_price(w, request, index, urgency))
        for arc in range(len(network.head)):
            head = network.head[arc]
            if head != goal:
                dijkstra.arc_cost[arc] += w.tolls[head] + (
                    _CONTESTED * toll if w.marks[head] == w.mark else 0.0
                )
    search(dijkstra, network, start, goal)
    if dijkstra.cost[goal] == inf or not trace_segment(w, request, index, dijkstra.last_arc, goal):
        return False
    for arc in segment_arcs(w, request, index):
        if w.marks[network.head[arc]] == w.mark:
            w.tolls[network.head[arc]] += toll
        w.marks[network.head[arc]] = w.mark
    return True


@kernel
def _negotiate(w: Workspace, request: int, urgency: int) -> bool:
    segments = chain_length(w, request) + 1
    for node in range(len(w.tolls)):
        w.tolls[node] = 0.0
    for index in range(segments + 1):
        w.tolls[waypoint(w, request, index)] = inf
    toll = 0.0
    price_live_arcs(w, request, 0, delay_price(w, request, 0, urgency))
    for price in w.dijkstra.arc_cost:
        toll += price / len(w.dijkstra.arc_cost) / 2 if price < inf else 0.0
    for _ in range(_ROUNDS):
        w.mark += 1
        for index in range(segments):
            if not _bid(w, request, index, urgency, toll):
                return False
        if is_simple(w, request):
            return True
        toll *= _TOLL_GROWTH
    return False


@kernel
def _link_delay(w: Workspace, request: int) -> float:
    delay = 0.0
    for index in range(chain_length(w, request) + 1):
        for arc in segment_arcs(w, request, index):
            delay += w.network.delay[arc]
    return delay


@kernel
def untangle(w: Workspace, request: int) -> bool:
    """Rewrite a request's segments, which must not be loaded, as one simple path through its servers."""
    if not _negotiate(w, request, 0):
        return False
    if _link_delay(w, request) > w.stages.budget and not _negotiate(w, request, FASTEST):
        return False
    return bool(_link_delay(w, request) <= w.demand.hard_budget[request])

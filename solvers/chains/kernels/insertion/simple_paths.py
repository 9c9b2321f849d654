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
def is_simple(workspace: Workspace, request: int) -> bool:
    workspace.mark += 1
    workspace.marks[workspace.demand.source[request]] = workspace.mark
    for index in range(chain_length(workspace, request) + 1):
        for arc in segment_arcs(workspace, request, index):
            if workspace.marks[workspace.network.head[arc]] == workspace.mark:
                return False
            workspace.marks[workspace.network.head[arc]] = workspace.mark
    return True


@kernel
def _bid(workspace: Workspace, request: int, index: int, urgency: int, toll: float) -> bool:
    """Route one segment at the present tolls, and raise them where it meets an earlier one."""
    network = workspace.network
    dijkstra = workspace.dijkstra
    start = waypoint(workspace, request, index)
    goal = waypoint(workspace, request, index + 1)
    if start != goal:
        price_live_arcs(workspace, request, index, delay_price(workspace, request, index, urgency))
        for arc in range(len(network.head)):
            head = network.head[arc]
            if head != goal:
                dijkstra.arc_cost[arc] += workspace.tolls[head] + (
                    _CONTESTED * toll if workspace.marks[head] == workspace.mark else 0.0
                )
    search(dijkstra, network, start, goal)
    if dijkstra.cost[goal] == inf or not trace_segment(workspace, request, index, dijkstra.last_arc, goal):
        return False
    for arc in segment_arcs(workspace, request, index):
        if workspace.marks[network.head[arc]] == workspace.mark:
            workspace.tolls[network.head[arc]] += toll
        workspace.marks[network.head[arc]] = workspace.mark
    return True


@kernel
def _negotiate(workspace: Workspace, request: int, urgency: int) -> bool:
    segments = chain_length(workspace, request) + 1
    for node in range(len(workspace.tolls)):
        workspace.tolls[node] = 0.0
    for index in range(segments + 1):
        workspace.tolls[waypoint(workspace, request, index)] = inf
    toll = 0.0
    price_live_arcs(workspace, request, 0, delay_price(workspace, request, 0, urgency))
    for price in workspace.dijkstra.arc_cost:
        toll += price / len(workspace.dijkstra.arc_cost) / 2 if price < inf else 0.0
    for _ in range(_ROUNDS):
        workspace.mark += 1
        for index in range(segments):
            if not _bid(workspace, request, index, urgency, toll):
                return False
        if is_simple(workspace, request):
            return True
        toll *= _TOLL_GROWTH
    return False


@kernel
def _link_delay(workspace: Workspace, request: int) -> float:
    delay = 0.0
    for index in range(chain_length(workspace, request) + 1):
        for arc in segment_arcs(workspace, request, index):
            delay += workspace.network.delay[arc]
    return delay


@kernel
def untangle(workspace: Workspace, request: int) -> bool:
    """Rewrite a request's segments, which must not be loaded, as one simple path through its servers."""
    if not _negotiate(workspace, request, 0):
        return False
    is_slow = _link_delay(workspace, request) > workspace.stages.budget
    if is_slow and not _negotiate(workspace, request, FASTEST):
        return False
    return bool(_link_delay(workspace, request) <= workspace.demand.hard_budget[request])

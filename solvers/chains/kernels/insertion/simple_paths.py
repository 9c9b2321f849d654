"""Finds routes that visit no node twice, by negotiated congestion: a contested node costs more in each round."""

from math import inf

from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.insertion.planning import FASTEST, delay_cost
from solvers.chains.kernels.paths.costs import set_residual_costs
from solvers.chains.kernels.paths.dijkstra import search_segment
from solvers.chains.kernels.state.routes import (
    chain_length,
    segment_arcs,
    trace_segment,
    waypoint,
)
from solvers.compiled import kernel

_ROUNDS = 10
_PENALTY_GROWTH = 1.6  # in each round
_CONTESTED = 1e3  # the factor on the round's penalty, for a node that an earlier segment uses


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
def _route_penalised(workspace: Workspace, request: int, index: int, urgency: int, penalty: float) -> bool:
    """Routes one segment under the current node penalties, and raises them where it meets an earlier segment."""
    network = workspace.network
    dijkstra = workspace.dijkstra
    start = waypoint(workspace, request, index)
    goal = waypoint(workspace, request, index + 1)
    if start != goal:
        set_residual_costs(workspace, request, index, delay_cost(workspace, request, index, urgency))
        for arc in range(len(network.head)):
            head = network.head[arc]
            if head != goal:
                dijkstra.arc_cost[arc] += workspace.penalties[head] + (
                    _CONTESTED * penalty if workspace.marks[head] == workspace.mark else 0.0
                )
    search_segment(dijkstra, network, start, goal)
    if dijkstra.cost[goal] == inf or not trace_segment(workspace, request, index, dijkstra.last_arc, goal):
        return False
    for arc in segment_arcs(workspace, request, index):
        if workspace.marks[network.head[arc]] == workspace.mark:
            workspace.penalties[network.head[arc]] += penalty
        workspace.marks[network.head[arc]] = workspace.mark
    return True


@kernel
def _negotiate(workspace: Workspace, request: int, urgency: int) -> bool:
    segments = chain_length(workspace, request) + 1
    for node in range(len(workspace.penalties)):
        workspace.penalties[node] = 0.0
    for index in range(segments + 1):
        workspace.penalties[waypoint(workspace, request, index)] = inf
    penalty = 0.0
    set_residual_costs(workspace, request, 0, delay_cost(workspace, request, 0, urgency))
    for cost in workspace.dijkstra.arc_cost:
        penalty += cost / len(workspace.dijkstra.arc_cost) / 2 if cost < inf else 0.0
    for _ in range(_ROUNDS):
        workspace.mark += 1
        for index in range(segments):
            if not _route_penalised(workspace, request, index, urgency, penalty):
                return False
        if is_simple(workspace, request):
            return True
        penalty *= _PENALTY_GROWTH
    return False


@kernel
def _link_delay(workspace: Workspace, request: int) -> float:
    delay = 0.0
    for index in range(chain_length(workspace, request) + 1):
        for arc in segment_arcs(workspace, request, index):
            delay += workspace.network.delay[arc]
    return delay


@kernel
def make_simple(workspace: Workspace, request: int) -> bool:
    """Routes a request's segments again as one simple path through its servers. The segments must not be loaded."""
    if not _negotiate(workspace, request, 0):
        return False
    is_slow = _link_delay(workspace, request) > workspace.stages.budget
    if is_slow and not _negotiate(workspace, request, FASTEST):
        return False
    return bool(_link_delay(workspace, request) <= workspace.demand.hard_budget[request])

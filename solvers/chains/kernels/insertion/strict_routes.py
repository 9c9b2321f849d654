"""Routes for chains with bounds on jitter or hops. The segments share those, so they are searched as one."""

from solvers.chains.kernels.data.problem import LINK_DELAY, MEASURES, NONE
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.insertion.planning import delay_price
from solvers.chains.kernels.paths.labelling import begin_at, go_on_from, spread_labels, trace_labels
from solvers.chains.kernels.paths.prices import price_live_arcs
from solvers.chains.kernels.state.measures import is_bounded, least_between
from solvers.chains.kernels.state.routes import chain_length, load_segments, route_arcs, waypoint
from solvers.compiled import inline, kernel


@inline
def _allow(workspace: Workspace, request: int, index: int, budget: float) -> None:
    """What the later segments leave, at best."""
    for measure in range(MEASURES):
        most = budget if measure == LINK_DELAY else workspace.measures.of_chain[request, measure]
        for later in range(index + 1, chain_length(workspace, request) + 1 if is_bounded(most) else 0):
            start = waypoint(workspace, request, later)
            most -= least_between(workspace, measure, start, waypoint(workspace, request, later + 1))
        workspace.labels.allowed[measure] = most


@kernel
def route_strictly(workspace: Workspace, request: int, budget: float) -> bool:
    """Write and load the cheapest segments that keep the bounds, and a `budget` of delay."""
    last = chain_length(workspace, request)
    label = NONE
    begin_at(workspace.labels, workspace.demand.source[request])
    for index in range(last + 1):
        if index:
            go_on_from(workspace.labels, waypoint(workspace, request, index))
        _allow(workspace, request, index, budget)
        price_live_arcs(workspace, request, index, delay_price(workspace, request, index, 0))
        label = spread_labels(workspace, waypoint(workspace, request, index + 1), index == last)
    if label == NONE or budget < 0 or not trace_labels(workspace, request, 0, last, label):
        return False
    load_segments(workspace, request, last + 1, 1)
    for arc in route_arcs(workspace, request):
        channel = workspace.network.channel[arc]
        if workspace.state.load[channel] > workspace.network.limit[channel]:  # by two of its own segments
            load_segments(workspace, request, last + 1, -1)
            return False
    return True

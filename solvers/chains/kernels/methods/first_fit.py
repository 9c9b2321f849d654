"""The simplest baseline: each step goes to the first server, in the order listed, that has room."""

from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.insertion.insert import insert, take
from solvers.chains.kernels.insertion.routing import route
from solvers.chains.kernels.insertion.shortlist import may_fit
from solvers.chains.kernels.paths.tables import least_delay
from solvers.chains.kernels.state.instances import fits
from solvers.chains.kernels.state.routes import chain_length, detach_steps, is_routed, waypoint
from solvers.compiled import entry, kernel


@kernel
def _attach_first(w: Workspace, request: int) -> int:
    demand = w.demand
    spent = 0.0
    for index in range(chain_length(w, request)):
        step = demand.first_step[request] + index
        here = waypoint(w, request, index)
        if not fits(demand.need[step], w.supply.capacity[demand.step_type[step]]):
            return index
        for server in range(len(w.supply.node)):
            node = w.supply.node[server]
            arrival = spent + least_delay(w, here, node)
            in_time = arrival + least_delay(w, node, demand.target[request]) <= demand.hard_budget[request]
            if in_time and take(w, step, server, NONE):
                spent = arrival
                break
        if w.state.step_slot[step] == NONE:
            return index
    return chain_length(w, request)


@entry
def first_fit(w: Workspace) -> None:
    """A request whose first-fit servers can't be joined up gets the ordinary insertion."""
    for request in range(len(w.demand.source)):
        if is_routed(w, request) or not may_fit(w, request):
            continue
        placed = _attach_first(w, request)
        w.stages.budget = w.demand.hard_budget[request]
        if placed < chain_length(w, request) or not route(w, request, False):
            detach_steps(w, request, placed)
            insert(w, request, False)

"""The operator's constraints, and the price of moving a step away from where it ran."""

from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.state.instances import server_of
from solvers.compiled import inline, kernel


@inline
def has_affinity(w: Workspace, request: int) -> bool:
    return bool(w.constraints.together[request] != NONE or w.constraints.apart[request] != NONE)


@inline
def clash(w: Workspace, request: int, server: int, other: int) -> bool:
    """Whether affinity or anti-affinity forbids two steps of a request on these servers."""
    together = w.constraints.together[request]
    apart = w.constraints.apart[request]
    domain = w.constraints.domain
    if together != NONE and domain[together, server] != domain[together, other]:
        return True
    return bool(apart != NONE and domain[apart, server] == domain[apart, other])


@inline
def has_region(w: Workspace, request: int) -> bool:
    return bool(w.constraints.region[request] != NONE)


@inline
def may_visit(w: Workspace, request: int, node: int) -> bool:
    if not has_region(w, request) or w.constraints.in_region[w.constraints.region[request], node]:
        return True
    return bool(node == w.demand.source[request] or node == w.demand.target[request])


@kernel
def _meets_constraints(w: Workspace, step: int, server: int) -> bool:
    constraints = w.constraints
    request = w.demand.step_request[step]
    pin = constraints.pin[step]
    if not constraints.permits[constraints.step_class[step], server] or (pin != NONE and pin != server):
        return False
    if not may_visit(w, request, w.supply.node[server]):
        return False
    for earlier in range(w.demand.first_step[request], step):
        if w.state.step_slot[earlier] != NONE and clash(w, request, server, server_of(w, earlier)):
            return False
    return True


@inline
def is_permitted(w: Workspace, step: int, server: int) -> bool:
    """Given those of the request's earlier steps that are attached."""
    return not w.constraints.restricts or _meets_constraints(w, step, server)


@inline
def migrates(w: Workspace, step: int, server: int) -> bool:
    return bool(w.constraints.home[step] != NONE and w.constraints.home[step] != server)


@inline
def migration_price(w: Workspace, step: int, server: int) -> float:
    return w.prices.of_migration if migrates(w, step, server) else 0.0

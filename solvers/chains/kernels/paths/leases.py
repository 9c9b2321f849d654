"""What paths are charged for leased links: nothing for those in use, and the whole lease for the others.

A move may charge otherwise, to try another set of links. Each change makes the cached paths out of date.
"""

from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.state.routes import route_arcs
from solvers.compiled import inline, kernel


@inline
def set_lease(w: Workspace, link: int, price: float) -> None:
    if w.prices.of_lease[link] != price:
        w.prices.of_lease[link] = price
        w.path_cache.version += 1


@kernel
def price_leases(w: Workspace) -> None:
    """By the links that are in use now."""
    for link in range(len(w.prices.of_link)):
        set_lease(
            w, link, 0.0 if w.state.link_users[link] else w.policy.opening_share * w.prices.of_link[link]
        )


@kernel
def waive_leases(w: Workspace, request: int) -> None:
    """A new route has paid for its links."""
    for arc in route_arcs(w, request):
        set_lease(w, arc >> 1, 0.0)

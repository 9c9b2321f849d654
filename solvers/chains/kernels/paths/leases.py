"""What paths are charged for leased links: nothing for those in use, and the whole lease for the others.

A move may charge otherwise, to try another set of links. Each change makes the cached paths out of date.
"""

from solvers.chains.kernels.data.workspace import Workspace
from solvers.chains.kernels.state.routes import route_arcs
from solvers.compiled import inline, kernel


@inline
def set_lease(workspace: Workspace, link: int, price: float) -> None:
    if workspace.prices.of_lease[link] != price:
        workspace.prices.of_lease[link] = price
        workspace.path_cache.version += 1


@kernel
def price_leases(workspace: Workspace) -> None:
    """By the links that are in use now."""
    prices = workspace.prices
    for link in range(len(prices.of_link)):
        share = 0.0 if workspace.state.link_users[link] else workspace.policy.opening_share
        set_lease(workspace, link, share * prices.of_link[link])


@kernel
def waive_leases(workspace: Workspace, request: int) -> None:
    """A new route has paid for its links."""
    for arc in route_arcs(workspace, request):
        set_lease(workspace, arc >> 1, 0.0)

"""What an export can't carry, or had to assume."""

from collections.abc import Iterable, Iterator

from solvers.chains import Placement
from solvers.validation import Model


class Caveat(Model):
    """Something that the orchestrator must see to itself."""

    code: str
    """Its kind, as a stable code."""
    detail: str
    """What is missing, and what to do about it."""
    ids: list[str]
    """The requests, instances, servers, types or resources concerned."""


def caveat(code: str, detail: str, ids: Iterable[str]) -> Iterator[Caveat]:
    """One caveat, unless it concerns nothing."""
    if concerned := list(dict.fromkeys(ids)):
        yield Caveat(code=code, detail=detail, ids=concerned)


def traffic_caveats(placement: Placement) -> Iterator[Caveat]:
    yield from caveat(
        "routes",
        "The routes and bandwidth of these requests are not carried. Steer them by the placement's routes.",
        (route.request for route in placement.routes),
    )
    yield from caveat(
        "backups",
        "The instances of these requests' backups are deployed too. Switching to them is the orchestrator's work.",
        (route.request for route in placement.routes if route.backup),
    )
    yield from caveat(
        "unprotected", "These requests ask for protection, but run without a backup.", placement.unprotected
    )
    yield from caveat(
        "virtual_links",
        "The paths and bandwidth of these services' virtual links are not carried. Steer them by the placement's.",
        (placed.id for placed in placement.network_services if placed.links),
    )
    yield from caveat(
        "rejected",
        "These requests were rejected, so nothing is exported for them.",
        (rejection.request for rejection in placement.rejected),
    )

"""Builds an export's warnings, which say what the format can't express and what was assumed."""

from collections.abc import Iterable, Iterator

from solvers.chains import Placement
from solvers.chains.tracing.usage import Usage
from solvers.validation import Model


class Caveat(Model):
    """A warning about something that the export leaves out or assumes, and that the orchestrator must handle."""

    code: str
    """A stable code for the kind of warning."""
    detail: str
    """What is missing, and what to do about it."""
    ids: list[str]
    """The requests, instances, servers, types or resources concerned."""


def caveat(code: str, detail: str, ids: Iterable[str]) -> Iterator[Caveat]:
    """Yields one warning about these ids, or nothing if there are no ids."""
    if concerned := list(dict.fromkeys(ids)):
        yield Caveat(code=code, detail=detail, ids=concerned)


def traffic_caveats(placement: Placement) -> Iterator[Caveat]:
    """Yields the warnings that Kubernetes and OSM share: about routes, backups, virtual links and rejections."""
    yield from caveat(
        "routes",
        "This format has no routes. Steer these requests by the export `openflow` or `segment_routing`.",
        (route.request for route in placement.routes),
    )
    yield from caveat(
        "backups",
        "The instances of these requests' backups are deployed too. Switching to them is the orchestrator's work.",
        (route.request for route in placement.routes if route.backup),
    )
    yield from unprotected_caveats(placement)
    yield from virtual_link_caveats(placement)
    yield from rejected_caveats(placement)


def unprotected_caveats(placement: Placement) -> Iterator[Caveat]:
    return caveat(
        "unprotected", "These requests ask for protection, but run without a backup.", placement.unprotected
    )


def virtual_link_caveats(placement: Placement) -> Iterator[Caveat]:
    return caveat(
        "virtual_links",
        "This format has no paths for these services' virtual links. The export `segment_routing` has them.",
        (placed.id for placed in placement.network_services if placed.links),
    )


def rejected_caveats(placement: Placement) -> Iterator[Caveat]:
    return caveat(
        "rejected",
        "These requests, or parts of them, were rejected. Nothing is exported for what is rejected.",
        (rejection.request for rejection in placement.rejected),
    )


def down_link_caveats(usage: Usage) -> Iterator[Caveat]:
    paths = [segment.links for route in usage.routes_and_backups() for segment in route.segments]
    paths += [path.links for service in usage.services.values() for path in service.paths]
    return caveat(
        "down_links",
        "These links are down, but the placement still crosses them. Re-plan, and export again.",
        (link.id for path in paths for link in path if link.id in usage.situation.down_links),
    )

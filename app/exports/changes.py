"""What an orchestrator must do to get from one placement to the next without dropping traffic."""

from collections.abc import Hashable

from pydantic import Field

from solvers.chains.model.placement import Instance, PlacedService, Placement, Route
from solvers.validation import Id, Model


class Changes(Model):
    """The work to do, in the order of these fields: make before break."""

    start: list[Instance]
    """First start these instances."""
    switch: list[Route]
    """Then send each of these requests along its new route, or give it its new backup."""
    switch_services: list[PlacedService] = Field(default_factory=list)
    """And give each of these network services its new instances and paths."""
    withdraw: list[Id]
    """Then remove the routes of these requests and services, which are no longer served."""
    stop: list[Instance]
    """Last, stop these instances, which no route uses any more."""


def changes(before: Placement | None, after: Placement) -> Changes:
    """An instance carries on if its id, type and server stay; a route, if its ends, instances, links and backup do."""
    before = before or Placement()
    old_ways = _ways(before)
    new_ways = _ways(after)
    # The same links may join other ends, or be crossed the other way.
    nodes = {route.request: route.nodes for route in before.routes if route.nodes}
    turned = {r.request for r in after.routes if r.nodes and nodes.get(r.request, r.nodes) != r.nodes}
    return Changes(
        start=_only_in(after, before),
        switch=[
            route
            for route in after.routes
            if route.request in turned or old_ways.get(route.request) != new_ways[route.request]
        ],
        switch_services=[
            each for each in after.network_services if old_ways.get(each.id) != new_ways[each.id]
        ],
        withdraw=[request for request in old_ways if request not in new_ways],
        stop=_only_in(before, after),
    )


def _identity(instance: Instance) -> Hashable:
    return instance.id, instance.vnf, instance.server


def _only_in(placement: Placement, other: Placement) -> list[Instance]:
    others = set(map(_identity, other.instances))
    return [instance for instance in placement.instances if _identity(instance) not in others]


def _ways(placement: Placement) -> dict[str, object]:
    identities = {instance.id: _identity(instance) for instance in placement.instances}
    of_routes: dict[str, object] = {
        route.request: [([identities[name] for name in way.instances], way.segments) for way in route.ways]
        for route in placement.routes
    }
    return of_routes | {
        placed.id: ({name: identities[instance] for name, instance in placed.functions.items()}, placed.links)
        for placed in placement.network_services
    }

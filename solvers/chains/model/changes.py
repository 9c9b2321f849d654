"""Finds what an orchestrator must do to get from one placement to the next without dropping traffic."""

from collections.abc import Hashable

from pydantic import Field

from solvers.chains.model.placement import Instance, PartReference, PlacedService, Placement, Route
from solvers.validation import Id, Model


class Changes(Model):
    """The steps from one placement to the next. Do them in the order of these fields, which is make-before-break."""

    start: list[Instance]
    """First start these instances."""
    switch: list[Route]
    """Then send each of these requests or parts along its new route, or give it its new backup."""
    switch_services: list[PlacedService] = Field(default_factory=list)
    """At the same time, give each of these network services its new instances and paths."""
    withdraw: list[Id]
    """Then remove the routes of these requests and services, which are no longer served."""
    withdraw_parts: list[PartReference] = Field(default_factory=list, exclude_if=lambda parts: not parts)
    """At the same time, remove the routes of these parts. Their requests keep other parts. Absent if empty."""
    stop: list[Instance]
    """Last, stop these instances, which no route uses any more."""


def changes(before: Placement | None, after: Placement) -> Changes:
    """Compares two placements, and returns the steps that lead from the first to the second.

    An instance is unchanged if its id, type and server are the same. A route is unchanged if its ends, instances, links
    and backup are the same.
    """
    before = before or Placement()
    old_routing = _routing(before)
    new_routing = _routing(after)
    # The same links may join other ends, or be crossed in the other direction.
    nodes = {route.key: route.nodes for route in before.routes if route.nodes}
    turned = {r.key for r in after.routes if r.nodes and nodes.get(r.key, r.nodes) != r.nodes}
    served = set(after.served)
    return Changes(
        start=_only_in(after, before),
        switch=[
            route
            for route in after.routes
            if route.key in turned or old_routing.get(route.key) != new_routing[route.key]
        ],
        switch_services=[
            each for each in after.network_services if old_routing.get(each.id) != new_routing[each.id]
        ],
        withdraw=[request for request in before.served if request not in served],
        withdraw_parts=[
            PartReference(request=route.request, part=route.part or 0)
            for route in before.routes
            if route.request in served and route.key not in new_routing
        ],
        stop=_only_in(before, after),
    )


def applied(before: Placement, work: Changes) -> Placement:
    """Returns the placement after changes that withdraw nothing, and that stop one instance for each that they start.

    Each started instance takes the position of the stopped one that it is paired with. The result is not checked.
    """
    successors = {old.id: new for old, new in zip(work.stop, work.start, strict=True)}
    routes = {route.key: route for route in work.switch}
    services = {placed.id: placed for placed in work.switch_services}
    lists = {
        "instances": [successors.get(each.id, each) for each in before.instances],
        "routes": [routes.get(each.key, each) for each in before.routes],
        "network_services": [services.get(each.id, each) for each in before.network_services],
    }
    return before.model_copy(update=lists)


def _identity(instance: Instance) -> Hashable:
    return instance.id, instance.vnf, instance.server, instance.numa


def _only_in(placement: Placement, other: Placement) -> list[Instance]:
    others = set(map(_identity, other.instances))
    return [instance for instance in placement.instances if _identity(instance) not in others]


def _routing(placement: Placement) -> dict[str, object]:
    """Returns the instances and links that each request or network service uses, in a form that can be compared."""
    identities = {instance.id: _identity(instance) for instance in placement.instances}
    of_routes: dict[str, object] = {
        route.key: [
            (route.part, [identities[name] for name in path.instances], path.segments)
            for path in route.with_backup
        ]
        for route in placement.routes
    }
    return of_routes | {
        placed.id: ({name: identities[instance] for name, instance in placed.functions.items()}, placed.links)
        for placed in placement.network_services
    }

"""Whom each single failure would hit in a placement."""

from collections import defaultdict
from dataclasses import dataclass, field

from solvers.chains.model.failures import Failure
from solvers.chains.model.problem import AnyRequest
from solvers.chains.tracing.usage import Usage


@dataclass(slots=True)
class Outage:
    switched: list[AnyRequest] = field(default_factory=list)  # only the route is hit
    lost: list[AnyRequest] = field(default_factory=list)
    exposed: list[AnyRequest] = field(default_factory=list)  # only the backup is hit


def outages(usage: Usage) -> dict[Failure, Outage]:
    """For the failures that hit a route or a service."""
    found = defaultdict[Failure, Outage](Outage)
    for name, route in usage.routes.items():
        hitting_route = route.failures()
        hitting_backup = usage.backups[name].failures() if name in usage.backups else hitting_route
        for failure in hitting_route:
            outage = found[failure]
            (outage.lost if failure in hitting_backup else outage.switched).append(route.request)
        for failure in hitting_backup - hitting_route:
            found[failure].exposed.append(route.request)
    for placed in usage.services.values():
        for failure in placed.failures():
            found[failure].lost.append(placed.service)
    return {failure: outage for failure, outage in found.items() if outage.lost or outage.switched}

"""The network services that a placement has OSM run, and how they differ from those of the one before."""

from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

from solvers.chains import Placement
from solvers.chains.model.placement import Backup, Route
from solvers.chains.model.running import Previous

Change = Literal["new", "changed", "unchanged"]


class Key(NamedTuple):
    request: str
    is_backup: bool


class Member(NamedTuple):
    vnf: str
    vim: str | None
    """None on a server that is gone."""


Members = dict[str, Member]
"""By a function's id, or by a step's position."""


def ways_with_own_vnfs(route: Route) -> list[Route | Backup]:
    """A backup through the very instances of its route needs no more."""
    return [way for way in route.ways if way.instances and (way is route or way.instances != route.instances)]


def members_in(placement: Placement, vims: Mapping[str, str]) -> dict[Key, Members]:
    """`vims` is by server."""
    members = {each.id: Member(each.vnf, vims.get(each.server)) for each in placement.instances}
    return {
        key: {name: members[instance] for name, instance in used.items()}
        for key, used in _instances_in(placement)
    }


def change_of(key: Key, members: Members, before: Mapping[Key, Members], previous: Previous) -> Change:
    """OSM knows only VIMs, so a move within one changes nothing."""
    if key not in before:
        return "new"
    is_upgraded = any(member.vnf in previous.upgraded_vnfs for member in members.values())
    return (
        "changed" if is_upgraded or members != before[key] or key.request in previous.renamed else "unchanged"
    )


def _instances_in(placement: Placement) -> Iterator[tuple[Key, Mapping[str, str]]]:
    for route in placement.routes:
        for way in ways_with_own_vnfs(route):
            yield (
                Key(route.request, way is not route),
                {str(at): name for at, name in enumerate(way.instances, 1)},
            )
    for placed in placement.network_services:
        if placed.functions:
            yield Key(placed.id, False), placed.functions

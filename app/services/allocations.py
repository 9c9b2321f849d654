"""An index of who holds what on a topology: by deployment, by server and by link."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Set
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from pydantic_core import from_json
from sqlalchemy import Connection, Row

from app.services.capacity import free
from app.store import deployments
from solvers.chains.model.running import Reserved, as_reserved

Resource = TypeVar("Resource")
"""On a server it is a resource's name. On a link it is the node that a channel leaves, or None if it is shared."""


class Holdings(Generic[Resource]):
    """The amounts that deployments hold of each server, or of each link."""

    def __init__(self) -> None:
        self._held = defaultdict[str, dict[str, Mapping[Resource, float]]](dict)
        self._totals: dict[str, dict[Resource, float]] = {}

    def add(self, holder: str, parts: Mapping[str, Mapping[Resource, float]]) -> None:
        for part, amounts in parts.items():
            self._held[part][holder] = amounts
        self._totals.clear()

    def remove(self, holder: str, parts: Iterable[str]) -> None:
        for part in parts:
            del self._held[part][holder]
        self._totals.clear()

    def holders(self, part: str) -> Collection[str]:
        return self._held[part].keys()

    def total(self, part: str) -> dict[Resource, float]:
        if part not in self._totals:
            terms = defaultdict[Resource, list[float]](list)
            for amounts in self._held[part].values():
                for resource, amount in amounts.items():
                    terms[resource].append(amount)
            self._totals[part] = {resource: math.fsum(each) for resource, each in terms.items()}
        return self._totals[part]

    def without(self, holders: Collection[str], parts: Iterable[str]) -> dict[str, dict[Resource, float]]:
        """What other deployments hold of these parts. A part that no other uses is left out."""
        found = {}
        for part in parts:
            held = self._held[part]
            own = [held[holder] for holder in holders if holder in held]
            if len(held) > len(own):
                found[part] = left = dict(self.total(part))
                for amounts in own:
                    for resource, amount in amounts.items():
                        left[resource] = free(left[resource], amount)
        return found


@dataclass(frozen=True, slots=True)
class Allocation:
    """The servers and links that one deployment uses. A pending one may use more than it holds."""

    lineage_id: str
    status: str
    held_servers: Collection[str]
    held_links: Collection[str]
    servers: Set[str]
    links: Set[str]

    def uses(self, servers: Set[str], links: Set[str]) -> bool:
        return not (self.servers.isdisjoint(servers) and self.links.isdisjoint(links))


class Allocations:
    """It is empty until it is refreshed."""

    def __init__(self) -> None:
        self.by_deployment: dict[str, Allocation] = {}  # the oldest is first
        self.servers = Holdings[str]()
        self.links = Holdings[str | None]()
        self._lineages = defaultdict[str, set[str]](set)

    def refresh(self, connection: Connection, topology_id: str) -> list[str]:
        """Catches up with the database. Returns the deployments that are new or were confirmed since the last call."""
        rows = deployments.reservations_on(connection, topology_id)
        standing = {row.id: row.status for row in rows}
        for name in [name for name, each in self.by_deployment.items() if standing.get(name) != each.status]:
            gone = self.by_deployment.pop(name)
            self.servers.remove(name, gone.held_servers)
            self.links.remove(name, gone.held_links)
            self._lineages[gone.lineage_id].remove(name)
        new = {row.id: self._add(row) for row in rows if row.id not in self.by_deployment}
        self.by_deployment = {name: new.get(name) or self.by_deployment[name] for name in standing}
        return list(new)

    def users_of(self, servers: Set[str], links: Set[str]) -> set[str]:
        return {name for name, each in self.by_deployment.items() if each.uses(servers, links)}

    def is_shared(self, server: str, lineage_id: str) -> bool:
        """Whether another lineage keeps a server active."""
        return any(name not in self._lineages[lineage_id] for name in self.servers.holders(server))

    def held_by_others(self, lineage_id: str, servers: Iterable[str], links: Iterable[str]) -> Reserved:
        """What other lineages hold of these parts. A held change and its predecessor are one tenant."""
        own = self._lineages[lineage_id]
        channels = {
            (link, source): mbps
            for link, held in self.links.without(own, links).items()
            for source, mbps in held.items()
        }
        return as_reserved(self.servers.without(own, servers), channels)

    def _add(self, row: Row[Any, Any, Any, Any, Any]) -> Allocation:
        servers, links = held = _parse(row.claim)
        self.servers.add(row.id, servers)
        self.links.add(row.id, links)
        self._lineages[row.lineage_id].add(row.id)
        used_servers, used_links = _parse(row.final_claim) if row.final_claim else held
        return Allocation(row.lineage_id, row.status, servers, links, used_servers.keys(), used_links.keys())


def _parse(claim: str) -> tuple[dict[str, dict[str, float]], dict[str, dict[str | None, float]]]:
    """Reads a `Reserved` as plain data, which is several times as quick as building the model."""
    data = from_json(claim)
    links = defaultdict[str, dict[str | None, float]](dict)
    for channel in data["channels"]:
        links[channel["link"]][channel["source"]] = channel["mbps"]
    return data["servers"], links

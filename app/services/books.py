"""What a topology's deployments hold together.

It is always the sum of their reservations as they stand. A process keeps the sum that it made last, and reads only the
reservations that have come since, so that a call costs little more beside thousands of deployments than beside ten.
"""

import math
import threading
from collections import defaultdict
from collections.abc import Hashable, Iterator
from functools import lru_cache
from typing import Any

from sqlalchemy import Connection

from app.store import deployments
from app.store.deployments import Holder
from solvers.chains.model.running import Channel, Reserved, as_reserved, mbps_by_channel

_CACHED_TOPOLOGIES = 8
_IN_USE = None  # in the place of a resource's name, so that a server is listed even if nothing of it is taken

_Resource = tuple[str, str | None]


def reserved_on(connection: Connection, topology_id: str, *, but: str | None = None) -> Reserved:
    """Leaving out the deployment named by `but`."""
    return _books_of(topology_id).total(connection, but)


class _Sums:
    """Each is made afresh with fsum when one of its terms comes or goes, so none drifts."""

    def __init__(self) -> None:
        self._terms = defaultdict[Hashable, dict[Holder, float]](dict)
        self._sums: dict[Hashable, float] = {}

    def put(self, place: Hashable, holder: Holder, amount: float) -> None:
        self._terms[place][holder] = amount
        self._sums.pop(place, None)

    def take(self, place: Hashable, holder: Holder) -> None:
        del self._terms[place][holder]
        self._sums.pop(place, None)
        if not self._terms[place]:
            del self._terms[place]

    def by_place(self) -> dict[Any, float]:
        for place in self._terms.keys() - self._sums.keys():
            self._sums[place] = math.fsum(self._terms[place].values())
        return {place: self._sums[place] for place in sorted(self._sums, key=str)}


class _Books:
    def __init__(self, topology_id: str) -> None:
        self._topology_id = topology_id
        self._lock = threading.Lock()
        self._claims: dict[Holder, Reserved] = {}
        self._resources = _Sums()
        self._channels = _Sums()

    def total(self, connection: Connection, but: str | None) -> Reserved:
        with self._lock:
            while not self._catch_up(connection, but):
                pass
            resources: dict[_Resource, float] = self._resources.by_place()
            channels: dict[Channel, float] = self._channels.by_place()
        servers: dict[str, dict[str, float]] = {server: {} for server, _ in resources}
        for (server, name), amount in resources.items():
            if name is not _IN_USE:
                servers[server][name] = amount
        return as_reserved(servers, channels)

    def _catch_up(self, connection: Connection, but: str | None) -> bool:
        """False if a deployment went between the listing and the reading."""
        holders = {each for each in deployments.holders_on(connection, self._topology_id) if each[0] != but}
        for holder in self._claims.keys() - holders:
            for sums, place, _ in self._entries(self._claims.pop(holder)):
                sums.take(place, holder)
        for holder, claim in deployments.claims_of(connection, holders - self._claims.keys()):
            self._claims[holder] = Reserved.model_validate_json(claim)
            for sums, place, amount in self._entries(self._claims[holder]):
                sums.put(place, holder, amount)
        return len(self._claims) == len(holders)

    def _entries(self, claim: Reserved) -> Iterator[tuple[_Sums, Hashable, float]]:
        for server, held in claim.servers.items():
            yield self._resources, (server, _IN_USE), 0.0
            yield from ((self._resources, (server, name), amount) for name, amount in held.items())
        yield from ((self._channels, channel, mbps) for channel, mbps in mbps_by_channel(claim).items())


_books_of = lru_cache(_CACHED_TOPOLOGIES)(_Books)

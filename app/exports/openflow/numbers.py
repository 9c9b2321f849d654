"""Gives out the port numbers, labels, tags and cookies of an export, so that no two on a topology clash."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain

from app.exports.openflow.matches import Ingress
from solvers.validation import FieldError, InputError

ACCESS_PORT = 1
_RANGES = {
    "port numbers": range(ACCESS_PORT + 1, 0xFF00),
    "MPLS labels": range(16, 2**20),
    "VLAN tags": range(1, 4095),
    "cookies": range(1, 2**32),
    "lineages": range(1, 2**31),
}

Pools = dict[str, dict[str, int]]
"""For each pool, such as the ports of one node, the number of each name."""


@dataclass
class Assignment:
    """What one export has used. It is stored, so that later exports keep it or keep clear of it."""

    numbers: Pools = field(default_factory=dict)
    ingresses: list[Ingress] = field(default_factory=list)
    is_foreign: bool = False
    """Whether it belongs to another tenant than the export that is being made."""


@dataclass
class Numbers:
    """Numbers one export of a lineage.

    A name keeps the number that it has in `link_ports`, or in an `earlier` or `later` export of the lineage.
    A new name gets the next number that nothing has, not even the exports of `others`.
    """

    lineage_id: str
    link_ports: Pools = field(default_factory=dict)
    earlier: Sequence[Assignment] = ()
    later: Sequence[Assignment] = ()
    others: Sequence[Assignment] = ()
    used: Assignment = field(default_factory=Assignment)

    def __post_init__(self) -> None:
        self._own = defaultdict[str, dict[str, int]](dict)
        for pool, numbers in (item for each in (*self.earlier, *self.later) for item in each.numbers.items()):
            self._own[pool] |= numbers
        self._free: dict[str, Iterable[int]] = {}
        # It starts from a hash, so that a new lineage does not get the cookies of one that was just released.
        start = int.from_bytes(hashlib.sha256(self.lineage_id.encode()).digest()[:4])
        self._free["lineages:"] = self._unused("lineages", "", start % len(_RANGES["lineages"]))
        self._cookie_base = self._take("lineages", "", "") << 32

    @property
    def lineage_cookie(self) -> str:
        return f"cookie={self._cookie_base:#x}/0xffffffff00000000"

    def obsolete_cookies(self) -> list[str]:
        def cookies(exports: Iterable[Assignment]) -> set[int]:
            return {number for each in exports for number in each.numbers.get("cookies:", {}).values()}

        unused = cookies(self.earlier) - cookies([self.used, *self.later])
        return [f"cookie={self._cookie_base + number:#x}/-1" for number in sorted(unused)]

    def link_port(self, node: str, link: str) -> int:
        """Returns the port of a link, which is the same for all deployments, and lasts as long as the topology."""
        ports = self.link_ports.setdefault(f"port numbers:{node}", {})
        return ports.get(link) or ports.setdefault(link, self._next("port numbers", node))

    def instance_port(self, node: str, instance: str, side: int) -> int:
        return self._take("port numbers", node, f"{side} {instance}")

    def label(self, name: str) -> int:
        return self._take("MPLS labels", "", name)

    def tag(self, instance: str, name: str) -> int:
        return self._take("VLAN tags", f"{self.lineage_id} {instance}", name)

    def cookie_number(self, name: str) -> int:
        """Returns the lower half of a cookie, which is unique on the topology by itself."""
        return self._take("cookies", "", name)

    def cookie(self, name: str) -> str:
        return f"cookie={self._cookie_base + self.cookie_number(name):#x}"

    def _take(self, kind: str, place: str, name: str) -> int:
        pool = f"{kind}:{place}"
        own = self._own[pool]
        if name not in own:
            own[name] = self._next(kind, place)
        self.used.numbers.setdefault(pool, {})[name] = own[name]
        return own[name]

    def _next(self, kind: str, place: str) -> int:
        if (pool := f"{kind}:{place}") not in self._free:
            self._free[pool] = self._unused(kind, place)
        for number in self._free[pool]:
            return number
        where = f" at {place.removeprefix(self.lineage_id).strip()!r}" if place else ""
        raise InputError([FieldError("/requests", f"all {len(_RANGES[kind]):,} {kind}{where} are in use")])

    def _unused(self, kind: str, place: str, start: int | None = None) -> Iterable[int]:
        """Yields the free numbers of a pool, by default from the highest in use onward, so that reuse comes late."""
        pool, numbers = f"{kind}:{place}", _RANGES[kind]
        holders = self.link_ports, self._own, *(each.numbers for each in self.others)
        taken = {number for each in holders for number in each.get(pool, {}).values()}
        first = max(taken, default=numbers.start) - numbers.start if start is None else start
        return (number for number in chain(numbers[first:], numbers[:first]) if number not in taken)

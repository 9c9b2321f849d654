"""Turns a request's `match` into the rules at an access port, and finds the matches that no priority can tell apart."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from ipaddress import ip_network
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.chains.model.steering import Match

_LEAST_PRIORITY = 100
_IPV6_FROM = 2**32  # both versions lie on one line of numbers
_ALL = {4: "0.0.0.0/0", 6: "::/0"}
_ALL_PORTS = (0, 2**16)
_COMPARED_AT_ONCE = 256

Span = tuple[int, int]


class _Prefix(NamedTuple):
    version: int
    length: int
    span: Span


@lru_cache(2**16)
def _parsed(prefix: str) -> _Prefix:
    network = ip_network(prefix)
    first = int(network.network_address) + _IPV6_FROM * (network.version == 6)
    return _Prefix(network.version, network.prefixlen, (first, first + network.num_addresses))


class Ingress(NamedTuple):
    """The packets of a request, or its replies, at the node where they enter. The other fields are its match's."""

    node: str
    is_reply: bool
    source: str | None
    destination: str | None
    protocol: str | None
    port: int | None

    @classmethod
    def of(cls, node: str, match: Match, *, is_reply: bool) -> "Ingress":
        return cls(node, is_reply, match.source, match.destination, match.protocol, match.port)

    @property
    def versions(self) -> list[int]:
        return [_parsed(prefix).version] if (prefix := self.source or self.destination) else [4, 6]

    @property
    def priority(self) -> int:
        """Returns a priority that is higher than that of any match which holds this one. A tie goes to no reply."""
        bits = sum(_parsed(each).length for each in (self.source, self.destination) if each)
        narrowness = bits + (len(self.versions) == 1) + bool(self.protocol) + bool(self.port)
        return _LEAST_PRIORITY + 2 * narrowness + (not self.is_reply)

    def fields(self, version: int) -> str:
        """Returns the match as `ovs-ofctl` writes it, for one IP version."""
        near, far = ("dst", "src") if self.is_reply else ("src", "dst")
        layer = "nw" if version == 4 else "ipv6"
        parts = [f"{self.protocol}{'6' * (version == 6)}" if self.protocol else ip_name(version)]
        parts += [
            f"{layer}_{end}={prefix}"
            for end, prefix in ((near, self.source), (far, self.destination))
            if prefix
        ]
        return ",".join(parts + [f"tp_{far}={self.port}"] * bool(self.port))

    def spans(self) -> list[Span]:
        """Returns the matched values of each header field as a range: two addresses, two ports and the protocol."""
        first, last = (_parsed(_ALL[self.versions[at]]).span for at in (0, -1))
        addresses = [
            _parsed(each).span if each else (first[0], last[1]) for each in (self.source, self.destination)
        ]
        ports = [_ALL_PORTS, (self.port, self.port + 1) if self.port else _ALL_PORTS]
        protocol = {"tcp": (0, 1), "udp": (1, 2)}.get(self.protocol or "", (0, 3))
        order = -1 if self.is_reply else 1
        return [*addresses[::order], *ports[::order], protocol]


def ip_name(version: int) -> str:
    return "ip" if version == 4 else "ipv6"


class Overlap(NamedTuple):
    """Two matches at one node that some packet fits, by their positions among the own, others' and foreign ones."""

    own: int
    other: int
    is_clash: bool
    """False if one is of replies and the other is not. Those overlap even if both name only their sources."""


def overlaps(
    own: Sequence[Ingress], others: Sequence[Ingress], foreign: Sequence[Ingress]
) -> Iterator[Overlap]:
    """Yields each of `own` that equals or partly overlaps another match, at most once for each kind of overlap.

    One match may lie inside another, unless one of them is `foreign`: it would take another tenant's packets.
    """
    listed, places = [*own, *others, *foreign], defaultdict[str, list[int]](list)
    for number, each in enumerate(listed):
        places[each.node].append(number)
    for at_node in (each for each in places.values() if each[1:] and each[0] < len(own)):
        numbers = np.array(at_node)
        low, high = _ranked([listed[number].spans() for number in at_node])
        is_reply = np.array([listed[number].is_reply for number in at_node])
        is_foreign = numbers >= len(own) + len(others)
        mine = np.flatnonzero(numbers < len(own))
        for rows in np.array_split(mine, 1 + len(mine) // _COMPARED_AT_ONCE):
            own_low, own_high = low[:, rows, None], high[:, rows, None]
            meets = ((low[:, None] < own_high) & (high[:, None] > own_low)).all(axis=0)
            is_inside = ((low[:, None] >= own_low) & (high[:, None] <= own_high)).all(axis=0)
            is_around = ((low[:, None] <= own_low) & (high[:, None] >= own_high)).all(axis=0)
            # Of two of `own`, the later one is named.
            meets &= (numbers < numbers[rows, None]) | (numbers >= len(own))
            is_unclear = meets & (is_inside == is_around)
            clashes = is_unclear & (is_reply == is_reply[rows, None]) | meets & is_foreign & (
                is_inside | is_around
            )
            for found, is_clash in (clashes, True), (is_unclear & ~clashes, False):
                for row in np.flatnonzero(found.any(axis=1)):
                    yield Overlap(at_node[rows[row]], at_node[found[row].argmax()], is_clash)


def _ranked(spans: Sequence[Sequence[Span]]) -> NDArray[np.int32]:
    """Returns the low and the high ends, by field and match. Their ranks fit an array, as IPv6 addresses do not."""
    ends = sorted({end for each in spans for span in each for end in span})
    rank = {end: at for at, end in enumerate(ends)}
    return np.array([[(rank[low], rank[high]) for low, high in each] for each in spans], np.int32).T.copy()

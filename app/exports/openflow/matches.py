"""Turns a request's `match` into the rules at an access port, and finds the matches that no priority can tell apart."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from ipaddress import ip_network
from typing import NamedTuple

import numpy as np

from solvers.chains.model.steering import Match

_LEAST_PRIORITY = 100
_IPV6_FROM = 2**32  # both versions lie on one line of numbers
_ALL = {4: "0.0.0.0/0", 6: "::/0"}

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
        """Returns the range of numbers that each field matches."""
        first, last = (_parsed(_ALL[self.versions[at]]).span for at in (0, -1))
        spans = [
            _parsed(each).span if each else (first[0], last[1]) for each in (self.source, self.destination)
        ]
        spans.append({"tcp": (0, 1), "udp": (1, 2)}.get(self.protocol or "", (0, 3)))
        return [*spans, (self.port, self.port + 1) if self.port else (0, 2**16)]


def ip_name(version: int) -> str:
    return "ip" if version == 4 else "ipv6"


def clashes(own: Sequence[Ingress], others: Sequence[Ingress]) -> Iterator[tuple[int, int]]:
    """Yields each of `own` that equals or partly overlaps a match at its node, and that match's place in both lists."""
    listed, places = [*own, *others], defaultdict[tuple[str, bool], list[int]](list)
    for number, each in enumerate(listed):
        places[each.node, each.is_reply].append(number)
    for numbers in (each for each in places.values() if each[1:] and each[0] < len(own)):
        spans = [listed[number].spans() for number in numbers]
        rank = {
            end: at for at, end in enumerate(sorted({end for each in spans for span in each for end in span}))
        }
        low, high = (
            np.array([[rank[span[side]] for span in each] for each in spans], np.int32).T for side in (0, 1)
        )
        for at, number in enumerate(each for each in numbers if each < len(own)):
            meeting = np.arange(len(numbers))
            for of_low, of_high in zip(low, high, strict=True):
                meeting = meeting[(of_low[meeting] < of_high[at]) & (of_high[meeting] > of_low[at])]
            if len(meeting) > 1:
                own_low, own_high = low[:, at, None], high[:, at, None]
                is_inside = ((low[:, meeting] >= own_low) & (high[:, meeting] <= own_high)).all(axis=0)
                is_around = ((low[:, meeting] <= own_low) & (high[:, meeting] >= own_high)).all(axis=0)
                # Of two of `own`, the later one is blamed.
                found = (numbers[each] for each in meeting[is_inside == is_around].tolist())
                if (
                    other := next((each for each in found if each < number or each >= len(own)), None)
                ) is not None:
                    yield number, other

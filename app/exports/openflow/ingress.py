"""Writes the rules at the access ports, which choose a request's packets and send each along its part's route."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from app.exports.openflow.matches import Ingress
from app.exports.openflow.numbers import ACCESS_PORT, Numbers
from app.exports.openflow.paths import name_of
from solvers.chains.model.steering import Match
from solvers.chains.tracing.usage import TracedRoute

_SLOTS_OF_A_PART = 16
_MOST_SLOTS = 2**16


class Way(NamedTuple):
    """A route or a backup, with the actions that send a packet along it, by IP version and `is_reply`."""

    route: TracedRoute
    actions: Mapping[tuple[int, bool], str]


def ingresses_of(route: TracedRoute, match: Match) -> Iterator[Ingress]:
    yield Ingress.of(route.nodes[0], match, is_reply=False)
    if route.request.return_mbps > 0:
        yield Ingress.of(route.nodes[-1], match, is_reply=True)


class IngressWriter:
    """Writes the rules of one request, whose served `parts` share its flows by their rates.

    A flow's part follows from a hash that is the same for both directions and on every switch.
    """

    def __init__(self, numbers: Numbers, match: Match, parts: Sequence[TracedRoute]) -> None:
        self._match = match
        largest = max(each.request.total_mbps for each in parts) or 1.0
        whole = _SLOTS_OF_A_PART if len(parts) * _SLOTS_OF_A_PART <= _MOST_SLOTS else 1
        self._slots, first = {}, 0
        for each in parts:
            count = max(1, math.ceil(whole * each.request.total_mbps / largest - 1e-9))
            self._slots[each.request.id], first = range(first, first + count), first + count
        self._slot_count = first
        name = name_of(self._slots, [tuple(ingresses_of(each, match)) for each in parts])
        self._cookie, self._number = numbers.cookie(name), numbers.cookie_number(name)

    def flows(self, ways: Sequence[Way]) -> dict[str, list[str]]:
        """Returns the rules that send the parts of these ways along them, by node."""
        flows = defaultdict[str, dict[str, None]](dict)
        for route, actions in ways:
            for ingress in ingresses_of(route, self._match):
                for version in ingress.versions:
                    rules = self._rules(
                        ingress, version, route.request.id, actions[version, ingress.is_reply]
                    )
                    flows[ingress.node] |= dict.fromkeys(rules)
        return {node: list(rules) for node, rules in flows.items()}

    def _rules(self, ingress: Ingress, version: int, part: str, actions: str) -> Iterator[str]:
        fields = ingress.fields(version)
        head = f"{self._cookie},priority={ingress.priority},in_port={ACCESS_PORT},vlan_tci=0x0000/0x1fff,{fields}"
        if len(self._slots) == 1:
            yield f"{head},actions={actions}"
            return
        choose = f"multipath(symmetric_l3l4+udp,0,modulo_n,{self._slot_count},0,NXM_NX_REG0[0..15])"
        request = f"set_field:{self._number}->reg1,set_field:{ingress.is_reply:d}->reg2"
        yield f"{head},actions={choose},{request},goto_table:1"
        chosen = f"in_port={ACCESS_PORT},{fields},reg1={self._number},reg2={ingress.is_reply:d}"
        for first, size in _aligned_blocks(self._slots[part]):
            slots = f"reg0={first:#x}/{_MOST_SLOTS - size:#x}"
            yield f"{self._cookie},table=1,priority=100,{chosen},{slots},actions={actions}"


def _aligned_blocks(slots: range) -> Iterator[tuple[int, int]]:
    """Cuts a range into blocks that one mask can match each, and yields the start and the size of each."""
    first = slots.start
    while first < slots.stop:
        size = 1 << (slots.stop - first).bit_length() - 1
        size = min(size, first & -first or size)
        yield first, size
        first += size

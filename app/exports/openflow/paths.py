"""Writes the rules that carry a packet along one route, once it has entered.

Between switches the packet has an MPLS label, and through an instance a VLAN tag. Every rule also matches the port
that the packet arrives at, so one label serves a whole route unless that arrives at the same port twice.

A route from a to b, through an instance at b, has three rules:

    at a, from the access port:    push the label, and send the packet over the link
    at b, from the link:           pop the label, push the tag, and send it to side 0
    at b, from side 1:             pop the tag, and send it to the access port
"""

import hashlib
from collections import defaultdict
from collections.abc import Sequence

from app.exports.legs import Leg, legs_of
from app.exports.openflow.matches import ip_name
from app.exports.openflow.numbers import ACCESS_PORT, Numbers
from solvers.chains.tracing.usage import TracedRoute

_PRIORITY = "priority=100"
_ETHER_TYPES = {4: "0x0800", 6: "0x86dd"}
_VLAN_PRESENT = 0x1000


def name_of(*about: object) -> str:
    """Returns a short name that differs whenever any argument does."""
    return hashlib.sha256(repr(about).encode()).hexdigest()[:16]


class PathWriter:
    def __init__(self, numbers: Numbers, link_ports: dict[tuple[str, str], int]) -> None:
        self._numbers = numbers
        self._link_ports = link_ports
        self.flows = defaultdict[str, list[str]](list)
        self.instance_ports = defaultdict[str, dict[tuple[str, int], int]](dict)

    def add(self, route: TracedRoute, versions: Sequence[int]) -> dict[tuple[int, bool], str]:
        """Writes a route's rules, and returns the actions that send a packet along it, by IP version and `is_reply`."""
        legs, instances = legs_of(route), [each.id for each in route.instances]
        has_replies = route.request.return_mbps > 0
        # A backup that takes over keeps its name, and so its rules.
        links = [[link.id for link in leg.links] for leg in legs]
        name = name_of(route.request.id, instances, links, route.nodes, versions, has_replies)
        head = f"{self._numbers.cookie(name)},{_PRIORITY}"
        stops = [(each, self._numbers.tag(each, f"{name} {at}")) for at, each in enumerate(instances)]
        ways = {False: (legs, stops)}
        if has_replies:
            ways[True] = [leg.reversed() for leg in reversed(legs)], stops[::-1]
        return {
            (version, is_reply): self._write(
                f"{name} {version} {is_reply:d}", head, version, *way, int(is_reply)
            )
            for version in versions
            for is_reply, way in ways.items()
        }

    def _write(
        self, name: str, head: str, version: int, legs: list[Leg], stops: list[tuple[str, int]], side_in: int
    ) -> str:
        """Writes one direction, from its end to its start, so that each rule knows what follows it."""
        labels, arrivals = 0, set[tuple[str, int]]()
        label = self._numbers.label(f"{name} 0") if any(leg.links for leg in legs) else 0
        actions, out = "", ACCESS_PORT
        for index in reversed(range(len(legs))):
            links, nodes = legs[index]
            if index < len(stops):
                instance, tag = stops[index]
                entering, leaving = (self._port(nodes[-1], instance, side) for side in (side_in, 1 - side_in))
                match = f"in_port={leaving},dl_vlan={tag},{ip_name(version)}"
                self.flows[nodes[-1]].append(f"{head},{match},actions=pop_vlan,{actions}output:{out}")
                actions, out = f"push_vlan:0x8100,set_field:{_VLAN_PRESENT + tag}->vlan_vid,", entering
            if not links:
                continue
            actions = f"pop_mpls:{_ETHER_TYPES[version]},{actions}"
            for hop in reversed(range(len(links))):
                node, link = nodes[hop + 1], links[hop].id
                port = self._link_ports[node, link]
                if (node, port) in arrivals:
                    actions = actions or f"set_field:{label}->mpls_label,"
                    labels, arrivals = labels + 1, set()
                    label = self._numbers.label(f"{name} {labels}")
                arrivals.add((node, port))
                match = f"in_port={port},mpls,mpls_label={label}"
                self.flows[node].append(f"{head},{match},actions={actions}{_output(out, port)}")
                actions, out = "", self._link_ports[nodes[hop], link]
            actions = f"push_mpls:0x8847,set_field:{label}->mpls_label,"
        return actions + _output(out, ACCESS_PORT)

    def _port(self, node: str, instance: str, side: int) -> int:
        ports = self.instance_ports[node]
        if (instance, side) not in ports:
            ports[instance, side] = self._numbers.instance_port(node, instance, side)
        return ports[instance, side]


def _output(port: int, arrived_at: int) -> str:
    """A switch sends a packet back where it came from only if it is told so by name."""
    return "in_port" if port == arrived_at else f"output:{port}"

"""Writes segment-routing policies as configuration for FRR's pathd. No id reaches it but as a plain name."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache

from app.exports.caveats import Caveat, caveat
from app.exports.names import legal_name
from app.exports.segment_routing.models import Policy, RouterConfiguration, Waypoint
from solvers.chains import Topology


class FrrWriter:
    def __init__(self, topology: Topology) -> None:
        self._nodes = {node.id: node for node in topology.nodes}
        self._links = {link.id: link for link in topology.links}
        self._name = cache(legal_name)
        self._blocks = defaultdict[str, list[str]](list)
        self._lacking: dict[str, list[str]] = {"nodes": [], "links": []}

    def add(self, policy: Policy, starts: Sequence[str]) -> None:
        """Adds a policy to its head, unless a SID is missing. `starts` has the node before each waypoint."""
        labels = list(map(self._label, policy.waypoints, starts))
        if (endpoint := self._nodes[policy.tail].router_id) is None:
            self._lacking["nodes"].append(policy.tail)
        if endpoint is None or None in labels:
            return
        name = f"{self._name(policy.request)}-{policy.color}"
        entries = "".join(f"   index {10 * at} mpls label {label}\n" for at, label in enumerate(labels, 1))
        self._blocks[policy.head].append(
            f"  segment-list {name}\n{entries}  exit\n"
            f"  policy color {policy.color} endpoint {endpoint}\n"
            f"   name {name}\n"
            f"   candidate-path preference 100 name planned explicit segment-list {name}\n"
            "  exit\n"
        )

    def configurations(self) -> list[RouterConfiguration]:
        return [
            RouterConfiguration(
                node=node, frr=f"segment-routing\n traffic-eng\n{''.join(blocks)} exit\nexit\n"
            )
            for node, blocks in self._blocks.items()
        ]

    def caveats(self) -> Iterator[Caveat]:
        consequence = "so the policies that need them are in no configuration."
        yield from caveat(
            "node_sids", f"These nodes lack a `sid` or a `router_id`, {consequence}", self._lacking["nodes"]
        )
        yield from caveat("link_sids", f"These links lack a `sid`, {consequence}", self._lacking["links"])

    def _label(self, waypoint: Waypoint, start: str) -> int | None:
        if waypoint.node is not None:
            kind, name, label = "nodes", waypoint.node, self._nodes[waypoint.node].sid
        else:
            link = self._links[waypoint.link or ""]
            kind, name, label = (
                "links",
                link.id,
                link.sid if start == link.source else link.reverse_sid or link.sid,
            )
        if label is None:
            self._lacking[kind].append(name)
        return label

"""What can fail, which failures hit a route, and which of them each level of protection guards against."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from solvers.chains.model.problem import Link, Protection, Request, Server, Topology

FailureKind = Literal["link", "server", "node", "risk_group"]

GUARDED: dict[Protection, tuple[FailureKind, ...]] = {
    "link": ("link", "risk_group"),
    "server": ("link", "risk_group", "server"),
    "node": ("link", "risk_group", "server", "node"),
}


class Failure(NamedTuple):
    kind: FailureKind
    id: str

    def __str__(self) -> str:
        return f"{self.kind.replace('_', ' ')} {self.id!r}"


def failures_hitting(links: Iterable[Link], nodes: Iterable[str], servers: Iterable[Server]) -> set[Failure]:
    failures = {Failure("node", node) for node in nodes}
    for link in links:
        failures.add(Failure("link", link.id))
        for group in link.risk_groups:
            failures.add(Failure("risk_group", group))
    for server in servers:
        failures.add(Failure("server", server.id))
        for group in server.risk_groups:
            failures.add(Failure("risk_group", group))
    return failures


def members_by_failure(topology: Topology) -> dict[Failure, list[Link | Server]]:
    """The links and servers that each takes down: for the links, then the nodes, the servers and the risk groups."""
    members: dict[Failure, list[Link | Server]] = {
        Failure("link", link.id): [link] for link in topology.links
    }
    members |= {Failure("node", node.id): [] for node in topology.nodes}
    members |= {Failure("server", server.id): [server] for server in topology.servers}
    parts: list[Link | Server] = [*topology.links, *topology.servers]
    for part in parts:
        for node in (part.source, part.target) if isinstance(part, Link) else (part.node,):
            members[Failure("node", node)].append(part)
        for group in dict.fromkeys(part.risk_groups):
            members.setdefault(Failure("risk_group", group), []).append(part)
    return members


def guarded_against(request: Request, failures: set[Failure]) -> set[Failure]:
    """Those that may not hit both of a request's routes."""
    kinds = GUARDED[request.protection] if request.protection else ()
    ends = Failure("node", request.source), Failure("node", request.target)
    return {failure for failure in failures if failure.kind in kinds and failure not in ends}

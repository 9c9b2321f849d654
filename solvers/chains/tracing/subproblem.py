"""Narrows a deployment's problem to the parts of a large topology that its placement uses."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from itertools import islice
from typing import Protocol, TypeVar

from solvers.chains.model.placement import Placement
from solvers.chains.model.problem import Problem, Topology
from solvers.chains.model.running import Reserved, ReservedGroup

Part = TypeVar("Part")


class SharedUsage(Protocol):
    """Says what the deployments on a topology hold, except for the one with a given id."""

    def is_shared(self, server: str, own: str, /) -> bool: ...
    def held_by_others(self, own: str, servers: Iterable[str], links: Iterable[str], /) -> Reserved: ...
    def groups_of_others(self, own: str, names: Iterable[str], /) -> list[ReservedGroup]: ...


class TopologyIndex:
    """The nodes, servers and links of a topology, by id."""

    def __init__(self, topology: Topology) -> None:
        self.nodes = {node.id: node for node in topology.nodes}
        self.servers = {server.id: server for server in topology.servers}
        self.links = {link.id: link for link in topology.links}

    def narrowed(
        self, problem: Problem, placement: Placement, usage: SharedUsage | None = None, own: str = ""
    ) -> Problem:
        """Returns a problem on only the parts that a placement uses. It evaluates the same there, but sooner.

        With `usage`, the problem also has what the deployments other than `own` hold of those parts.
        """
        paths = [
            segment for route in placement.routes for way in route.with_backup for segment in way.segments
        ]
        paths += [path for placed in placement.network_services for path in placed.links.values()]
        # Under an IGP, any link may make a path too long.
        is_igp = problem.rules.routing == "igp"
        links = self.links if is_igp else _among(self.links, (name for path in paths for name in path))
        servers = _among(self.servers, (instance.server for instance in placement.instances))
        sites = {server.node for server in servers.values()}
        ends = [end for link in links.values() for end in (link.source, link.target)]
        ends += [end for request in problem.requests for end in (request.source, *request.possible_targets)]
        ends += [node for service in problem.network_services for node in service.nodes]
        reserved = Reserved()
        if usage:
            for site in sites:
                # One server that another deployment keeps active shows that the site is paid for.
                shared = (name for name in self._servers_at[site] if usage.is_shared(name, own))
                servers |= _among(self.servers, islice(shared, 1))
            reserved = usage.held_by_others(own, servers, links)
            reserved.groups = usage.groups_of_others(own, (group.id for group in problem.placement_groups))
            servers |= _among(self.servers, (name for group in reserved.groups for name in group.servers))
            sites.update(server.node for server in servers.values())
        nodes = _among(self.nodes, (*sites, *ends))
        lists = {"nodes": [*nodes.values()], "servers": [*servers.values()], "links": [*links.values()]}
        return problem.model_copy(
            update={"reserved": reserved, "topology": problem.topology.model_copy(update=lists)}
        )

    @cached_property
    def _servers_at(self) -> dict[str, list[str]]:
        found = defaultdict(list)
        for server in self.servers.values():
            found[server.node].append(server.id)
        return found


def _among(parts: dict[str, Part], names: Iterable[str]) -> dict[str, Part]:
    return {name: parts[name] for name in names if name in parts}

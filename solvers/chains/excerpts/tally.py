"""What the settled requests take from the network, and what they count for in each objective."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

from solvers.chains.model.problem import Problem, Request, Step
from solvers.chains.model.situation import Situation
from solvers.chains.objectives.definition import Sum
from solvers.chains.tracing.usage import InstanceUse, Usage, exceeds

Json = dict[str, Any]


class Tally:
    """`network` is the problem without any requests. Call `close` once all ways are added."""

    def __init__(self, network: Problem, instances: Iterable[Json]) -> None:
        self.usage = Usage(network, Situation(network))  # of instances and channels, with no routes
        self.requests = self.steps = 0
        self.mbps = 0.0
        self.visits = Counter[str]()
        self._instances = {each["id"]: each for each in instances}
        self._links = {link.id: link for link in network.topology.links}
        self._servers = {server.id: server for server in network.topology.servers}
        self._vnfs = {vnf.id: vnf for vnf in network.vnfs}
        self._loads = defaultdict[tuple[str, str], float](float)  # by link, and the node that is left
        self._between_vnfs = defaultdict[str, float](float)  # Mbps by link
        self._nodes: list[str] = []
        self._crossed: list[str] = []
        self._crossed_by_backups: list[str] = []
        self._chains = Counter[tuple[str, ...]]()
        self._late: list[Request] = []

    def add_route(self, request: Json, route: Json) -> None:
        chain = request["chain"]
        self._count(request["bandwidth_mbps"], len(chain))
        self._chains[tuple([step if isinstance(step, str) else step["vnf"] for step in chain])] += 1
        self._nodes += route["nodes"]
        self._add_way(request, route, is_backup=False)
        if backup := route["backup"]:
            self._add_way(request, backup, is_backup=True)
        if request.get("slo_penalty") and exceeds(route["delay_ms"], request.get("max_delay_ms")):
            self._late.append(Request.model_validate(request))

    def add_service(self, service: Json, placed: Json) -> None:
        virtual_links = service.get("links", ())
        hosts = {function: self._instance(name) for function, name in placed["functions"].items()}
        for host in hosts.values():
            host.is_dedicated = True
        self._count(sum(asked.get("bandwidth_mbps", 0.0) for asked in virtual_links), len(hosts))
        for asked in virtual_links:
            mbps = asked.get("bandwidth_mbps", 0.0)
            start = asked["ends"][0]
            nodes = [hosts[start].server.node if isinstance(start, str) else start["node"]]
            for link in map(self._links.__getitem__, placed["links"][asked["id"]]):
                nodes.append(link.target if nodes[-1] == link.source else link.source)
                self._loads[link.id, link.source] += mbps
                self._loads[link.id, link.target] += mbps
                self._between_vnfs[link.id] += mbps
                self._crossed.append(link.id)
            self._nodes += nodes

    def close(self) -> None:
        self.visits = Counter(self._nodes)
        for (link, leaving), mbps in self._loads.items():
            self.usage.channel(self._links[link], leaving, "").mbps += mbps

    def value(self, definition: type[Sum]) -> float:
        """Of a minimised sum. Its formula sees the instances and channels, and its prices give the routes' part."""
        entry = definition(self.usage.situation)
        links = self._links
        nodes = self.usage.problem.topology.nodes
        mbps_ms = sum(mbps * links[name].delay_ms for name, mbps in self._between_vnfs.items())
        return (
            entry.formula(self.usage)
            + sum(self.visits[node.id] * entry.node_visited(node) for node in nodes)
            + sum(n * entry.link_crossed(links[name]) for name, n in Counter(self._crossed).items())
            + sum(
                n * entry.backup_crossed(links[name]) for name, n in Counter(self._crossed_by_backups).items()
            )
            + mbps_ms * entry.mbps_ms_between_vnfs()
            + sum(n * entry.request_served(_request_for(chain)) for chain, n in self._chains.items())
            + sum(map(entry.request_late, self._late))
        )

    def _count(self, mbps: float, steps: int) -> None:
        self.requests += 1
        self.mbps += mbps
        self.steps += steps

    def _add_way(self, request: Json, way: Json, *, is_backup: bool) -> None:
        chain, hosts, loads = request["chain"], way["instances"], self._loads
        crossed = self._crossed_by_backups if is_backup else self._crossed
        mbps = request["bandwidth_mbps"]
        origins = iter(way["nodes"])
        for index, segment in enumerate(way["segments"]):
            crossed += segment
            for link in segment:
                loads[link, next(origins)] += mbps
            if index == len(chain):
                break
            for link in segment if index and not is_backup else ():
                self._between_vnfs[link] += mbps
            instance = self._instance(hosts[index])
            instance.mbps += mbps
            if not isinstance(step := chain[index], str):
                for name, amount in step.get("resources", {}).items():
                    instance.taken[name] += amount
            mbps *= instance.vnf.bandwidth_factor

    def _instance(self, name: str) -> InstanceUse:
        if (use := self.usage.instances.get(name)) is None:
            listed = self._instances[name]
            use = InstanceUse("", name, self._vnfs[listed["vnf"]], self._servers[listed["server"]])
            self.usage.add_instance(use)
        return use


def _request_for(chain: tuple[str, ...]) -> Request:
    """A minimised sum prices a served request by its VNF types alone."""
    return Request(
        id="any", source="any", target="any", bandwidth_mbps=0, chain=[Step(vnf=vnf) for vnf in chain]
    )

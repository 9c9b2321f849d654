"""Where a step could run, on empty servers and beside a placement, for explaining rejections."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from solvers.chains.model.problem import Server, Step, Vnf
from solvers.chains.tracing.usage import InstanceUse, Usage, exceeds


def shortage(
    needs: Mapping[str, float], offers: Mapping[str, float], taken: Mapping[str, float]
) -> str | None:
    """The first resource that would run out."""
    return next(
        (n for n, need in needs.items() if need and exceeds(taken.get(n, 0.0) + need, offers.get(n, 0.0))),
        None,
    )


def has_room(instance: InstanceUse, step: Step, mbps: float) -> bool:
    vnf = instance.vnf
    is_full = instance.is_dedicated or exceeds(instance.mbps + mbps, vnf.capacity_mbps)
    return not is_full and not (step.resources and shortage(step.resources, vnf.resources, instance.taken))


class ResidualCapacity:
    def __init__(self, usage: Usage) -> None:
        self._usage = usage
        self._running: dict[str, list[InstanceUse]] = defaultdict(list)
        for instance in usage.instances.values():
            self._running[instance.vnf.id].append(instance)
        self._eligible: dict[str, list[Server]] = {}
        self._vacant: dict[str, list[Server]] = {}
        self._shared: dict[object, list[Server]] = {}

    def eligible(self, vnf: Vnf) -> list[Server]:
        """Servers that could host an instance if they were empty."""
        if vnf.id not in self._eligible:
            allowed = (s for s in self._usage.problem.topology.servers if s.vnfs is None or vnf.id in s.vnfs)
            up = (s for s in allowed if s.id not in self._usage.situation.down_servers)
            self._eligible[vnf.id] = [s for s in up if not shortage(vnf.resources, s.resources, {})]
        return self._eligible[vnf.id]

    def vacant(self, vnf: Vnf) -> list[Server]:
        """Servers with the resources for one more instance, outside their headroom."""
        if vnf.id not in self._vacant:
            self._vacant[vnf.id] = [s for s in self.eligible(vnf) if self.can_start(s, [vnf])]
        return self._vacant[vnf.id]

    def can_start(self, server: Server, vnfs: Sequence[Vnf]) -> bool:
        """Whether a server has the resources for one more instance of each."""
        needs = defaultdict[str, float](float)
        for vnf in vnfs:
            for name, need in vnf.resources.items():
                needs[name] += need
        return not shortage(needs, self._usage.situation.usable(server), self._taken(server))

    def openable(self, vnf: Vnf) -> float:
        """How many more instances the servers have the resources for."""
        count = 0.0
        for server in self.vacant(vnf):
            taken = self._taken(server)
            usable = self._usage.situation.usable(server)
            fits = ((usable[n] - taken.get(n, 0.0)) / need for n, need in vnf.resources.items() if need)
            count += max(1.0, (min(fits, default=1e9) + 1e-6) // 1)
        return count

    def sharing(self, vnf: Vnf, step: Step, mbps: float) -> list[Server]:
        """The server of each running instance that has room for the step."""
        if not self._usage.problem.rules.share_instances:
            return self._shared.setdefault(None, [])
        key = vnf.id, tuple(step.resources.items()), vnf.capacity_mbps and mbps
        if key not in self._shared:
            self._shared[key] = [
                instance.server for instance in self._running[vnf.id] if has_room(instance, step, mbps)
            ]
        return self._shared[key]

    def _taken(self, server: Server) -> Mapping[str, float]:
        host = self._usage.servers.get(server.id)
        return host.taken_by_all if host else self._usage.situation.held(server)

    def at_limit(self, vnf: Vnf, more: int = 1) -> bool:
        """Whether `max_instances` forbids that many more instances."""
        return vnf.max_instances is not None and len(self._running[vnf.id]) + more > vnf.max_instances

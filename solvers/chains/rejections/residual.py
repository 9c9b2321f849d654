"""Where a step could run, on empty servers and beside a placement, for explaining rejections."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from solvers.chains.constraints.lowering import ConstraintSet
from solvers.chains.model.problem import Server, Step, Vnf
from solvers.chains.tracing.usage import InstanceUse, Usage, exceeds


def shortage(
    needs: Mapping[str, float], offers: Mapping[str, float], taken: Mapping[str, float]
) -> str | None:
    """Returns the first resource that would run out if `needs` were added to what is `taken`, or None."""
    return next(
        (n for n, need in needs.items() if need and exceeds(taken.get(n, 0.0) + need, offers.get(n, 0.0))),
        None,
    )


def has_room(instance: InstanceUse, step: Step, mbps: float) -> bool:
    """Tells whether a running instance can take one more step with this traffic."""
    vnf = instance.vnf
    is_full = instance.is_dedicated or exceeds(instance.mbps + mbps, vnf.capacity_mbps)
    return not is_full and not (step.resources and shortage(step.resources, vnf.resources, instance.taken))


class ResidualCapacity:
    """Tracks what a placement leaves of the servers and of their running instances."""

    def __init__(self, usage: Usage, constraints: ConstraintSet) -> None:
        self._usage = usage
        self._constraints = constraints
        self._needs = {vnf.id: constraints.needs(vnf) for vnf in usage.problem.vnfs}
        self._hosted = defaultdict[str, list[Vnf]](list)
        self._loads: dict[str, tuple[Mapping[str, float], Mapping[str, float]]] = {}
        self._running: dict[str, list[InstanceUse]] = defaultdict(list)
        for instance in usage.instances.values():
            self._running[instance.vnf.id].append(instance)
            self._hosted[instance.server.id].append(instance.vnf)
        self._eligible: dict[str, list[Server]] = {}
        self._vacant: dict[str, list[Server]] = {}
        self._shared: dict[object, list[Server]] = {}

    def eligible(self, vnf: Vnf) -> list[Server]:
        """Returns the servers that could host an instance of a VNF type if they were empty."""
        if vnf.id not in self._eligible:
            constraints = self._constraints
            self._eligible[vnf.id] = [
                server
                for server in self._usage.problem.topology.servers
                if constraints.may_host(server, vnf)
                and not shortage(self._needs[vnf.id], constraints.size(server), {})
            ]
        return self._eligible[vnf.id]

    def vacant(self, vnf: Vnf) -> list[Server]:
        """Returns the servers that have the resources for one more instance, outside their headroom."""
        if vnf.id not in self._vacant:
            self._vacant[vnf.id] = [s for s in self.eligible(vnf) if self.can_start(s, [vnf])]
        return self._vacant[vnf.id]

    def can_start(self, server: Server, vnfs: Sequence[Vnf]) -> bool:
        """Tells whether a server has the resources for one more instance of each of these VNF types."""
        return not shortage(self._total_needs(vnfs), *self._usable_and_taken(server))

    def openable(self, vnf: Vnf) -> float:
        """Returns how many more instances of a VNF type all the servers have the resources for."""
        count = 0.0
        for server in self.vacant(vnf):
            usable, taken = self._usable_and_taken(server)
            fits = ((usable[n] - taken.get(n, 0.0)) / need for n, need in self._needs[vnf.id].items() if need)
            count += max(1.0, (min(fits, default=1e9) + 1e-6) // 1)
        return count

    def sharing(self, vnf: Vnf, step: Step, mbps: float) -> list[Server]:
        """Returns the server of each running instance that has room for the step."""
        if not self._usage.problem.rules.share_instances:
            return self._shared.setdefault(None, [])
        key = vnf.id, tuple(step.resources.items()), vnf.capacity_mbps and mbps
        if key not in self._shared:
            self._shared[key] = [
                instance.server for instance in self._running[vnf.id] if has_room(instance, step, mbps)
            ]
        return self._shared[key]

    def _total_needs(self, vnfs: Sequence[Vnf]) -> defaultdict[str, float]:
        total = defaultdict[str, float](float)
        for vnf in vnfs:
            for name, need in self._needs[vnf.id].items():
                total[name] += need
        return total

    def _usable_and_taken(self, server: Server) -> tuple[Mapping[str, float], Mapping[str, float]]:
        """Returns what may be taken of a server, and what this placement and the other deployments take."""
        if server.id not in self._loads:
            taken = self._total_needs(self._hosted[server.id])
            for name, amount in self._usage.situation.held(server).items():
                taken[name] += amount
            self._loads[server.id] = self._constraints.usable(server), taken
        return self._loads[server.id]

    def at_limit(self, vnf: Vnf, more: int = 1) -> bool:
        """Tells whether a VNF type's `max_instances` forbids that many more instances."""
        return vnf.max_instances is not None and len(self._running[vnf.id]) + more > vnf.max_instances

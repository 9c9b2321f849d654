"""Which of a re-plan's new pods would wait for the old ones to stop."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from app.exports.changes import changes
from app.exports.kubernetes.quantities import carried
from solvers.chains import Placement, Problem
from solvers.chains.model.placement import Instance
from solvers.chains.tracing.usage import exceeds


class Crowding(NamedTuple):
    waiting: list[Instance]
    """New instances on the servers where not all fit beside the old. The scheduler decides which of them wait."""
    in_the_way: list[Instance]
    """The old instances on those servers that are to stop."""


def crowding(problem: Problem, placement: Placement) -> Crowding:
    if problem.previous is None:
        return Crowding([], [])
    work = changes(problem.previous.placement, placement)
    sizes = {vnf.id: vnf.resources for vnf in problem.vnfs}
    taken = defaultdict[tuple[str, str], float](float)

    def take(instances: Iterable[Instance], by_type: Mapping[str, Mapping[str, float]]) -> None:
        for instance in instances:
            resources = by_type.get(instance.vnf, {})
            for name in carried(resources):
                taken[instance.server, name] += resources[name]

    take(placement.instances, sizes)
    take(work.stop, sizes | problem.previous.former_resources)
    offered = {server.id: server.resources for server in problem.topology.servers}
    held = problem.reserved.servers
    full = {
        server
        for (server, name), amount in taken.items()
        if server in offered
        and exceeds(amount + held.get(server, {}).get(name, 0), offered[server].get(name, 0))
    }
    full &= {each.server for each in work.start} & {each.server for each in work.stop}
    return Crowding(*([each for each in part if each.server in full] for part in (work.start, work.stop)))

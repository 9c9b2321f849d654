"""The labels of the servers that a placement uses."""

from dataclasses import dataclass

from solvers.chains import Placement, Problem
from solvers.chains.model.situation import Situation
from solvers.validation import pointer_to


@dataclass(frozen=True)
class HostLabel:
    server: str
    value: str | None
    pointer: str
    """Where in the problem the server's own label is, or would be."""


def host_labels(problem: Problem, placement: Placement, name: str) -> list[HostLabel]:
    situation = Situation(problem)
    used = {instance.server for instance in placement.instances}
    return [
        HostLabel(
            server.id, situation.label(server, name), pointer_to("topology", "servers", index, "labels", name)
        )
        for index, server in enumerate(problem.topology.servers)
        if server.id in used
    ]

"""Explains why an instance runs where it does, by evaluating a move of it to each of the nearest other servers."""

from pydantic import Field

from solvers.chains.evaluation.evaluate import evaluate
from solvers.chains.explanations.rerouting import Move
from solvers.chains.model.placement import Placement
from solvers.chains.model.problem import Problem
from solvers.chains.rejections.arcs import Arcs
from solvers.chains.tracing.trace import usage_of
from solvers.chains.tracing.violation import Violation
from solvers.validation import MAX_ERRORS, FieldError, InputError, Model, unknown

DEFAULT_ALTERNATIVES = 10


class Alternative(Model):
    """What would happen if an instance moved to another server, with its traffic."""

    server: str
    """The id of the server that the instance would move to."""
    changes: dict[str, float] | None = None
    """For every objective, its value after the move minus its value before. Null if the move is not valid."""
    violations: list[Violation] = Field(default_factory=list)
    """The violations that the move would cause, up to 50. It is empty if the move is valid."""


def alternatives(
    problem: Problem, placement: Placement, instance_id: str, limit: int = DEFAULT_ALTERNATIVES
) -> list[Alternative]:
    """Evaluates a move of an instance to each of the `limit` servers with the least delay from it, nearest first."""
    if limit < 1:
        raise InputError([FieldError("/limit", "must be at least 1")])
    usage = usage_of(problem, placement)
    instance = usage.instances.get(instance_id)
    if instance is None:
        raise InputError([FieldError("/instance_id", unknown("instance", instance_id, usage.instances))])
    arcs = Arcs(usage)
    delays = arcs.shortest_paths(arcs.at(instance.server.node), arcs.delays).distances
    others = [server for server in problem.topology.servers if server.id != instance.server.id]
    others.sort(key=lambda server: (delays[arcs.number[server.node]], server.node != instance.server.node))
    before = evaluate(problem, placement).objectives
    items = []
    for server in others[:limit]:
        verdict = evaluate(problem, Move(usage, arcs, instance, server).applied_to(placement))
        if verdict.valid:
            changes = {name: value - before[name] for name, value in verdict.objectives.items()}
            items.append(Alternative(server=server.id, changes=changes))
        else:
            items.append(Alternative(server=server.id, violations=verdict.violations[:MAX_ERRORS]))
    return items

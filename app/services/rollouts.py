"""A job's solution, made ready to be reserved. This is the slow part, done before any lock is taken."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import Row

from app.exports.changes import Changes, changes
from app.kinds import chains
from app.services.capacity import reservation_of
from app.services.context import Context
from app.services.errors import ConflictError
from app.services.fronts import checked_solution
from app.services.jobs import planned_revision
from app.services.networks import LaterRevision, later_revision, on_network
from app.services.overlap import extra_beside
from app.services.rollout_warnings import rollout_warnings
from app.services.schemas import Output
from app.services.shared_costs import SharedCost, shared_costs
from app.store import deployments
from solvers.chains import Placement, Problem, evaluate
from solvers.chains.checks import check_problem
from solvers.chains.evaluation.evaluate import describe
from solvers.chains.model.running import Reserved
from solvers.search.notice import Notice
from solvers.validation import InputError


class Rollout(Output):
    placement: Placement
    changes: Changes
    """What leads here from the deployment that it replaced, or from nothing, in make-before-break order."""


@dataclass(frozen=True)
class Prepared:
    """`problem` is on the topology's `revision`, and `content` is a `Rollout` as JSON."""

    problem: Problem
    revision: int
    claim: Reserved
    content: str
    shared: list[SharedCost]
    warnings: list[Notice]
    limited: Placement | None = None
    """The placement, if the problem has limits."""
    extra: Reserved | None = None
    """If it is to be held: what it needs beside the deployment that it replaces."""


def prepare_rollout(context: Context, job: Row[Any], solution_id: str, *, hold: bool) -> Prepared:
    planned: Problem = context.problem_of(job.id, job.kind)
    solution: Any = checked_solution(context, job, solution_id)
    placement: Placement = solution.placement
    problem, revision = planned, planned_revision(job)
    with context.engine.connect() as connection:
        replaced = deployments.get_summary(connection, job.replaces) if hold else None
    if network := later_revision(context, job):
        problem, revision = _still_valid(planned, placement, network), network.revision
        placement = describe(problem, placement)
    before = problem.previous.placement if problem.previous else None
    claim = reservation_of(problem, placement)
    extra = claim if hold else None
    if before and replaced and replaced.topology_id == job.topology_id:
        extra = extra_beside(
            context.problem_of(replaced.job_id, chains.KIND.name), before, problem, placement
        )
    return Prepared(
        problem,
        revision,
        claim,
        Rollout(placement=placement, changes=changes(before, placement)).model_dump_json(),
        shared_costs(problem, claim, planned.reserved),
        rollout_warnings(problem.model_copy(update={"reserved": planned.reserved}), placement),
        placement if problem.limits else None,
        extra,
    )


def _still_valid(planned: Problem, placement: Placement, network: LaterRevision) -> Problem:
    """Limits depend on what others hold, so they are checked with the reservation."""
    problem = on_network(planned, network)
    try:
        check_problem(problem)
        faults = [
            each.detail for each in evaluate(problem.model_copy(update={"limits": {}}), placement).violations
        ]
    except InputError as refusal:
        faults = [each.detail for each in refusal.errors]
    if faults:
        detail = f"the topology has changed, and on revision {network.revision} the plan fails: {faults[0]}"
        raise ConflictError("stale_plan", f"{detail}; plan again")
    return problem

"""A job's solution, made ready to be reserved. This is the slow part, done before any lock is taken."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import Row

from app.exports.changes import Changes, changes
from app.kinds import chains
from app.services.books import reserved_on
from app.services.context import Context
from app.services.errors import ConflictError
from app.services.fronts import checked_solution
from app.services.jobs import planned_revision
from app.services.networks import later_revision, on_network
from app.services.overlap import Overlap, overlap_of
from app.services.rollout_warnings import rollout_warnings
from app.services.schemas import Output
from app.services.shared_costs import SharedCost, shared_costs
from app.store import deployments
from solvers.chains import Placement, Problem, evaluate
from solvers.chains.checks import check_problem
from solvers.chains.evaluation.evaluate import describe
from solvers.chains.model.problem import Rules
from solvers.chains.model.running import Reserved
from solvers.chains.replanning.tolerance import tolerated_in
from solvers.chains.tracing.trace import reservation_of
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
    overlap: Overlap | None = None
    """If it is to be held: how it fits beside the deployment that it replaces."""


def prepare_rollout(context: Context, job: Row[Any], solution_id: str, *, hold: bool) -> Prepared:
    planned: Problem = context.problem_of(job.id, job.kind)
    solution: Any = checked_solution(context, job, solution_id)
    placement: Placement = solution.placement
    with context.engine.connect() as connection:
        replaced = deployments.get_summary(connection, job.replaces) if job.replaces else None
    if replaced and replaced.topology_id != job.topology_id:
        replaced = None
    network = later_revision(context, job)
    problem = on_network(planned, network) if network else planned
    if replaced and (network or planned.limits or planned.rules != Rules()):
        problem = _tolerating_today(context, problem, replaced)
    if network:
        _check_still_valid(problem, placement, network.revision)
        placement = describe(problem, placement)
    before = problem.previous.placement if problem.previous else None
    claim = reservation_of(problem, placement)
    overlap = Overlap(claim) if hold else None
    if hold and before and replaced:
        overlap = overlap_of(
            context.problem_of(replaced.job_id, chains.KIND.name), before, problem, placement
        )
    return Prepared(
        problem,
        network.revision if network else planned_revision(job),
        claim,
        Rollout(placement=placement, changes=changes(before, placement)).model_dump_json(),
        shared_costs(problem, claim, planned.reserved),
        rollout_warnings(problem, placement),
        placement if problem.limits else None,
        overlap,
    )


def _tolerating_today(context: Context, problem: Problem, replaced: Row[Any]) -> Problem:
    """A violation may have arisen since the job was submitted. The re-plan tolerates that too."""
    with context.engine.connect() as connection:
        others = reserved_on(connection, replaced.topology_id, but=replaced.id)
    today = problem.model_copy(update={"reserved": others})
    tolerated = tolerated_in(today, context.problem_of(replaced.job_id, chains.KIND.name))
    return today.with_previous(tolerated=tolerated)


def _check_still_valid(problem: Problem, placement: Placement, revision: int) -> None:
    """Limits and free capacity depend on what others hold, so they are checked with the reservation."""
    try:
        check_problem(problem)
        alone = problem.model_copy(update={"limits": {}, "reserved": Reserved()})
        faults = [each.detail for each in evaluate(alone, placement).violations]
    except InputError as refusal:
        faults = [each.detail for each in refusal.errors]
    if faults:
        detail = f"the topology has changed, and on revision {revision} the plan fails: {faults[0]}"
        raise ConflictError("stale_plan", f"{detail}; plan again")

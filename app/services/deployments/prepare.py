"""Does the slow work of turning a job's solution into a deployment, before any lock is taken."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Row

from app.kinds import chains
from app.services.context import Context
from app.services.deployments.models import Rollout
from app.services.deployments.warnings import SharedCost, rollout_warnings, shared_costs
from app.services.errors import ConflictError
from app.services.jobs.fronts import checked_solution
from app.services.topologies.revisions import later_revision, planned_revision
from app.store import allocations, deployments
from solvers.chains import Placement, Problem, evaluate
from solvers.chains.checks import check_problem
from solvers.chains.evaluation.evaluate import describe
from solvers.chains.model.changes import changes
from solvers.chains.model.parts import in_parts
from solvers.chains.model.problem import Rules
from solvers.chains.model.running import Reserved
from solvers.chains.replanning.tolerance import tolerated_in
from solvers.chains.tracing.trace import reservation_of
from solvers.search.notice import Notice
from solvers.validation import InputError


@dataclass(frozen=True)
class Prepared:
    """A solution that is ready to be reserved on one `revision` of its topology."""

    problem: Problem
    placement: Placement
    revision: int
    reserved: Reserved
    content: str
    """The deployment's `Rollout`, as JSON."""
    shared: list[SharedCost]
    warnings: list[Notice]
    while_pending: Reserved | None = None
    """For a call with `hold`: the capacity that the placement needs on top of the one that it replaces."""
    is_running: bool = False
    """Whether the placement runs already, and so is no new work for a part that is being drained."""
    is_step: bool = False
    """Whether it is a step of a rebalancing, which no quota holds back."""
    placeholders: Collection[str] = ()
    """For an excerpt: the ids of the requests that stand in for the fixed ones."""
    fixed_mbps: float = 0.0
    """For an excerpt: the traffic of the fixed requests."""

    @property
    def served_mbps(self) -> float:
        served = set(self.placement.served_keys).difference(self.placeholders)
        return self.fixed_mbps + sum(
            each.total_mbps for each in in_parts(self.problem).all_requests if each.id in served
        )


def prepare_rollout(context: Context, job: Row[Any], solution_id: str) -> Prepared:
    """Checks a solution on the current revision of its topology, and computes the capacity that it needs."""
    planned: Problem = context.problem_of(job.id, job.kind)
    solution: Any = checked_solution(context, job, solution_id)
    placement: Placement = solution.placement
    revision = later_revision(context, job)
    problem = revision.whole_problem(planned, planned_revision(job), Reserved()) if revision else planned
    if (revision or planned.limits or planned.rules != Rules()) and (replaced := find_replaced(context, job)):
        problem = _tolerating_today(context, problem, replaced)
    if revision:
        _check_still_valid(problem, placement, revision.topology.revision)
        placement = describe(problem, placement)
    before = problem.previous.placement if problem.previous and job.replaces else None
    reserved = reservation_of(problem, placement)
    return Prepared(
        problem,
        placement,
        revision.topology.revision if revision else planned_revision(job),
        reserved,
        Rollout(placement=placement, changes=changes(before, placement)).model_dump_json(),
        shared_costs(problem, reserved, planned.reserved),
        list(rollout_warnings(problem, placement)),
    )


def find_replaced(context: Context, job: Row[Any]) -> Row[Any] | None:
    """Returns the summary of the deployment that a job replaces, if the deployment still runs on the job's topology."""
    with context.engine.connect() as connection:
        replaced = deployments.get_summary(connection, job.replaces) if job.replaces else None
    return replaced if replaced and replaced.topology_id == job.topology_id else None


def _tolerating_today(context: Context, problem: Problem, replaced: Row[Any]) -> Problem:
    """Lets a re-plan also keep the violations that have arisen in the running placement since its job was submitted."""
    with context.engine.connect() as connection:
        others = allocations.reserved_on(
            connection, replaced.topology_id, tenant=replaced.tenant, but=replaced.id
        )
    today = problem.model_copy(update={"reserved": others})
    tolerated = tolerated_in(today, context.problem_of(replaced.job_id, chains.KIND.name))
    return today.with_previous(tolerated=tolerated)


def _check_still_valid(problem: Problem, placement: Placement, revision: int) -> None:
    """Checks a placement on a later revision of its topology. Limits and free capacity are left to `reserve`."""
    try:
        check_problem(problem)
        alone = problem.model_copy(update={"limits": {}, "reserved": Reserved()})
        faults = [each.detail for each in evaluate(alone, placement).violations]
    except InputError as refusal:
        faults = [each.detail for each in refusal.errors]
    if faults:
        detail = f"the topology has changed, and on revision {revision} the plan fails: {faults[0]}"
        raise ConflictError("stale_plan", f"{detail}; plan again")

"""Turns a job's solution into a deployment.

`prepare_rollout` does the slow work before any lock is taken. `reserve` then checks the topology, the lineage, the
capacity, the limits, the groups and the drains once more, in one short transaction. It locks the topology first, and
then the deployment that is replaced.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Any

from sqlalchemy import Connection, Row

from app.kinds import chains
from app.services.context import Context
from app.services.deployments.models import Rollout
from app.services.deployments.warnings import SharedCost, rollout_warnings, shared_costs
from app.services.errors import ConflictError
from app.services.jobs.fronts import checked_solution
from app.services.topologies.drains import drained_parts, draining_for
from app.services.topologies.revisions import later_revision, planned_revision
from app.services.topologies.usage import Shortfall, shortfalls
from app.store import allocations, deployments, documents
from solvers.chains import Placement, Problem, evaluate
from solvers.chains.checks import check_problem
from solvers.chains.checks.references import definition_errors
from solvers.chains.constraints.entries import PlacementGroups
from solvers.chains.evaluation.evaluate import describe
from solvers.chains.model.changes import changes
from solvers.chains.model.problem import Rules
from solvers.chains.model.running import Reserved, ReservedGroup
from solvers.chains.replanning.tolerance import tolerated_in
from solvers.chains.tracing.trace import reservation_of
from solvers.search.notice import Notice
from solvers.validation import MAX_ERRORS, InputError

LOST_RACES = ("capacity_conflict", "limit_conflict", "group_conflict", "stale_plan")
"""The codes with which `reserve` refuses a placement because another call came first."""


class RevisedMeanwhileError(ConflictError):
    def __init__(self) -> None:
        super().__init__("stale_plan", "the topology changed during this call; try again")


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


def reserve(connection: Connection, job: Row[Any], selection_id: str, prepared: Prepared) -> dict[str, Any]:
    """Inserts a deployment with its allocations, and returns its row. After a refusal, the old deployment remains."""
    revision = documents.lock_topology(connection, job.topology_id)
    if revision is None:
        raise ConflictError("no_stored_topology", f"the job's topology {job.topology_id!r} was deleted")
    if revision != prepared.revision:
        raise RevisedMeanwhileError
    lineage_id = _lock_replaced(connection, job.replaces) if job.replaces else None
    parts = None if prepared.problem.limits else prepared.reserved  # a limit may depend on all that is held
    others = allocations.reserved_on(connection, job.topology_id, but=job.replaces, parts_of=parts)
    previous = prepared.problem.previous
    kept = previous.tolerated.loads if previous and previous.tolerated else None
    _check_capacity(prepared.problem, shortfalls(prepared.problem, others, prepared.reserved, kept))
    _check_limits(prepared, others)
    _check_groups(prepared, others.groups)
    if not prepared.is_running:
        _check_drains(connection, job, prepared)
    if prepared.while_pending:
        held = allocations.reserved_on(connection, job.topology_id, parts_of=prepared.while_pending)
        short = shortfalls(prepared.problem, held, prepared.while_pending)
        _check_capacity(prepared.problem, short, "does not fit beside the one that it replaces")
    elif lineage_id:
        deployments.retire(connection, job.replaces, lineage_id)
    row = deployments.create_deployment(
        connection,
        lineage_id,
        status="pending" if prepared.while_pending else "active",
        topology_id=job.topology_id,
        job_id=job.id,
        selection_id=selection_id,
        replaces=job.replaces,
        content=prepared.content,
        shared_costs=[each.model_dump() for each in prepared.shared] or None,
        warnings=[each.model_dump() for each in prepared.warnings] or None,
    )
    allocations.allocate(connection, row["id"], job.topology_id, prepared.while_pending or prepared.reserved)
    if prepared.while_pending:
        allocations.allocate(connection, row["id"], job.topology_id, prepared.reserved, is_held=False)
    return row


def find_replaced(context: Context, job: Row[Any]) -> Row[Any] | None:
    """Returns the summary of the deployment that a job replaces, if the deployment still runs on the job's topology."""
    with context.engine.connect() as connection:
        replaced = deployments.get_summary(connection, job.replaces) if job.replaces else None
    return replaced if replaced and replaced.topology_id == job.topology_id else None


def refuse_if_pending(connection: Connection, lineage_id: str) -> None:
    if pending := deployments.member_of_lineage(connection, lineage_id, "pending"):
        detail = f"the deployment {pending!r} is pending in this lineage; confirm it or delete it first"
        raise ConflictError("pending_change", detail, deployments=[pending])


def stale_plan_error(connection: Connection, deployment_id: str) -> ConflictError:
    successor = deployments.successor_of(connection, deployment_id)
    fate = f"was replaced by {successor!r}" if successor else "was released"
    return ConflictError("stale_plan", f"this re-plans {deployment_id!r}, which {fate}; plan again")


def _lock_replaced(connection: Connection, deployment_id: str) -> str:
    """Locks the deployment that a re-plan replaces, and returns its lineage's id. Only one re-plan can succeed."""
    replaced = deployments.lock_deployment(connection, deployment_id)
    if replaced is None:
        raise stale_plan_error(connection, deployment_id)
    refuse_if_pending(connection, replaced.lineage_id)
    return str(replaced.lineage_id)


def _check_capacity(problem: Problem, lacking: Iterable[Shortfall], fault: str = "no longer fits") -> None:
    if short := list(islice(lacking, MAX_ERRORS)):
        more = ", and more is short" if short[1:] else ""
        detail = f"the placement {fault}: {_in_words(short[0], problem.rules)}{more}; plan again"
        raise ConflictError("capacity_conflict", detail, shortfalls=short)


def _check_limits(prepared: Prepared, held: Reserved) -> None:
    """Checks the limits on objectives again, as fixed costs and link loads depend on what other deployments hold."""
    if not prepared.problem.limits:
        return
    for violation in evaluate(
        prepared.problem.model_copy(update={"reserved": held}), prepared.placement
    ).violations:
        if violation.code == "objective_limit":
            detail = (
                f"the topology or its deployments have changed since this was planned: {violation.detail}"
            )
            raise ConflictError("limit_conflict", f"{detail}; plan again")


def _check_groups(prepared: Prepared, in_use: list[ReservedGroup]) -> None:
    """Checks the placement groups again, if other deployments have changed their members since this was planned."""
    problem = prepared.problem
    own = {group.id for group in problem.placement_groups}
    current = [group for group in in_use if group.id in own]
    if not current or current == [group for group in problem.reserved.groups if group.id in own]:
        return
    updated = problem.model_copy(update={"reserved": problem.reserved.model_copy(update={"groups": current})})
    faults = [each.detail for each in definition_errors(problem.placement_groups, current)] or [
        each.detail
        for each in evaluate(updated, prepared.placement).violations
        if each.code == PlacementGroups.code
    ]
    if faults:
        detail = f"other deployments have changed since this was planned: {faults[0]}; plan again"
        raise ConflictError("group_conflict", detail)


def _check_drains(connection: Connection, job: Row[Any], prepared: Prepared) -> None:
    """Refuses a placement that takes more of a part than its predecessor does, if a drain has begun on that part."""
    if not (drained := drained_parts(connection, job.topology_id)):
        return
    replaced = deployments.get_summary(connection, job.replaces or "")
    is_here = replaced and replaced.topology_id == job.topology_id
    held = allocations.read_reservation(connection, job.replaces).held if is_here else Reserved()
    draining = draining_for(prepared.problem.topology, drained, Placement(), held)
    if grown := next(iter(draining.grown(prepared.reserved)), None):
        kind, name = grown
        raise ConflictError(
            "stale_plan", f"{kind} {name!r} is being drained, and may get no new work; plan again"
        )


def _in_words(short: Shortfall, rules: Rules) -> str:
    place = f"link {short.link!r}" if short.server is None else f"server {short.server!r}"
    place = place if short.numa is None else f"NUMA cell {short.numa} of {place}"
    direction = "" if short.source is None else f" from {short.source!r}"
    share = rules.max_link_utilization if short.server is None else rules.max_server_utilization
    room = f"{short.free:.10g} free" + (
        f" if it is to keep {100 * (1 - share):g}% as headroom" if share < 1 else ""
    )
    return f"it needs {short.needed:.10g} {short.resource} on {place}{direction}, which has {room}"


def _tolerating_today(context: Context, problem: Problem, replaced: Row[Any]) -> Problem:
    """Lets a re-plan also keep the violations that have arisen in the running placement since its job was submitted."""
    with context.engine.connect() as connection:
        others = allocations.reserved_on(connection, replaced.topology_id, but=replaced.id)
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

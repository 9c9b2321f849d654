"""Stores a prepared solution as a deployment.

One short transaction checks the topology, the lineage, the capacity, the limits, the groups, the drains and the quota
once more. It locks the topology first, then the deployment that is replaced, and last the tenant.
"""

from collections.abc import Iterable
from itertools import islice
from typing import Any

from sqlalchemy import Connection, Row

from app.services.deployments.prepare import Prepared
from app.services.deployments.quota import count_against_quota
from app.services.errors import ConflictError
from app.services.tenants.ownership import may_deploy_on
from app.services.tenants.quotas import QuotaState
from app.services.topologies.drains import drained_parts, draining_for
from app.services.topologies.usage import Shortfall, shortfalls
from app.store import allocations, deployments, documents
from solvers.chains import Placement, Problem, evaluate
from solvers.chains.checks.references import definition_errors
from solvers.chains.constraints.entries import PlacementGroups
from solvers.chains.model.problem import Rules
from solvers.chains.model.running import Reserved, ReservedGroup
from solvers.validation import MAX_ERRORS

LOST_RACES = ("capacity_conflict", "limit_conflict", "group_conflict", "stale_plan")
"""The codes with which `reserve` refuses a placement because another call came first."""


class RevisedMeanwhileError(ConflictError):
    def __init__(self) -> None:
        super().__init__("stale_plan", "the topology changed during this call; try again")


def reserve(
    connection: Connection, job: Row[Any], selection_id: str, prepared: Prepared, name: str | None = None
) -> dict[str, Any]:
    """Inserts a deployment with its allocations, and returns its row. After a refusal, the old deployment remains."""
    revision = documents.lock_topology(connection, job.topology_id)
    if revision is None:
        raise ConflictError("no_stored_topology", f"the job's topology {job.topology_id!r} was deleted")
    if revision != prepared.revision:
        raise RevisedMeanwhileError
    if job.tenant and not may_deploy_on(connection, job.topology_id, job.tenant):
        raise ConflictError(
            "no_stored_topology", f"the job's topology is not shared with the tenant {job.tenant!r}"
        )
    replaced = _lock_replaced(connection, job.replaces) if job.replaces else None
    lineage_id = replaced.lineage_id if replaced else None
    parts = None if prepared.problem.limits else prepared.reserved  # a limit may depend on all that is held
    others = allocations.reserved_on(
        connection, job.topology_id, tenant=job.tenant, but=job.replaces, parts_of=parts
    )
    previous = prepared.problem.previous
    kept = previous.tolerated.loads if previous and previous.tolerated else None
    _check_capacity(prepared.problem, shortfalls(prepared.problem, others, prepared.reserved, kept))
    _check_limits(prepared, others)
    _check_groups(prepared, others.groups)
    if not prepared.is_running:
        _check_drains(connection, job, prepared)
    quota = QuotaState.read(connection, job.tenant, job.replaces, lock=True) if job.tenant else None
    if prepared.while_pending:
        held = allocations.reserved_on(
            connection, job.topology_id, tenant=job.tenant, parts_of=prepared.while_pending
        )
        short = shortfalls(prepared.problem, held, prepared.while_pending)
        _check_capacity(prepared.problem, short, "does not fit beside the one that it replaces")
    elif lineage_id:
        deployments.retire(connection, job.replaces, lineage_id)
    row = deployments.create_deployment(
        connection,
        lineage_id,
        status="pending" if prepared.while_pending else "active",
        tenant=job.tenant,
        name=name
        or (replaced and replaced.name)
        or (None if prepared.is_running or prepared.is_step else job.name),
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
    if quota:
        count_against_quota(connection, quota, row, prepared)
    return row


def refuse_if_pending(connection: Connection, lineage_id: str) -> None:
    if pending := deployments.member_of_lineage(connection, lineage_id, "pending"):
        detail = f"the deployment {pending!r} is pending in this lineage; confirm it or delete it first"
        raise ConflictError("pending_change", detail, deployments=[pending])


def refuse_if_deployed(connection: Connection, job: Row[Any]) -> None:
    if found := deployments.stemming_from(connection, job):
        detail = (
            f"this job is deployed already, as {found[0]!r} is made from it, a variant or a re-plan of it"
        )
        raise ConflictError("already_deployed", detail, deployments=list(found))


def stale_plan_error(connection: Connection, deployment_id: str) -> ConflictError:
    successor = deployments.successor_of(connection, deployment_id)
    fate = f"was replaced by {successor!r}" if successor else "was released"
    return ConflictError("stale_plan", f"this re-plans {deployment_id!r}, which {fate}; plan again")


def _lock_replaced(connection: Connection, deployment_id: str) -> Row[Any]:
    """Locks the deployment that a re-plan replaces, and returns its summary. Only one re-plan can succeed."""
    replaced = deployments.lock_deployment(connection, deployment_id)
    if replaced is None:
        raise stale_plan_error(connection, deployment_id)
    refuse_if_pending(connection, replaced.lineage_id)
    return replaced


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

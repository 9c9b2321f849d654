"""Makes a deployment, in one transaction that rechecks the topology, the lineage, capacity and limits."""

from collections.abc import Iterable
from itertools import islice
from typing import Any

from sqlalchemy import Connection, Row

from app.services.books import reserved_on
from app.services.capacity import Shortfall, shortfalls
from app.services.errors import ConflictError
from app.services.rollouts import Prepared
from app.store import deployments, lineages, topologies
from solvers.chains import Problem, evaluate
from solvers.chains.model.problem import Rules
from solvers.chains.model.running import Reserved
from solvers.validation import MAX_ERRORS


class RevisedMeanwhileError(ConflictError):
    def __init__(self) -> None:
        super().__init__("stale_plan", "the topology changed during this call; try again")


def reserve(connection: Connection, job: Row[Any], selection_id: str, prepared: Prepared) -> dict[str, Any]:
    """Return the new row. A refusal rolls the transaction back, and so leaves the old deployment in place."""
    revision = topologies.lock_topology(connection, job.topology_id)
    if revision is None:
        raise ConflictError("no_stored_topology", f"the job's topology {job.topology_id!r} was deleted")
    if revision != prepared.revision:
        raise RevisedMeanwhileError
    lineage_id = _lock_replaced(connection, job.replaces) if job.replaces else None
    others = reserved_on(connection, job.topology_id, but=job.replaces)
    previous = prepared.problem.previous
    kept = previous.tolerated.loads if previous and previous.tolerated else None
    _check_capacity(prepared.problem, shortfalls(prepared.problem, others, prepared.claim, kept))
    _check_limits(prepared, others)
    claims = {"status": "active", "claim": prepared.claim.model_dump_json()}
    if prepared.overlap:
        held = reserved_on(connection, job.topology_id)
        short = shortfalls(prepared.problem, held, prepared.overlap.extra)
        _check_capacity(prepared.problem, short, "does not fit beside the one that it replaces")
        claims = {
            "status": "pending",
            "claim": prepared.overlap.extra.model_dump_json(),
            "final_claim": claims["claim"],
        }
    elif lineage_id:
        lineages.retire(connection, job.replaces, lineage_id)
    return deployments.create_deployment(
        connection,
        lineage_id,
        topology_id=job.topology_id,
        job_id=job.id,
        selection_id=selection_id,
        replaces=job.replaces,
        content=prepared.content,
        shared_costs=[each.model_dump() for each in prepared.shared] or None,
        warnings=[each.model_dump() for each in prepared.warnings] or None,
        **claims,
    )


def refuse_if_pending(connection: Connection, lineage_id: str) -> None:
    if pending := lineages.member(connection, lineage_id, "pending"):
        detail = f"the deployment {pending!r} is pending in this lineage; confirm it or delete it first"
        raise ConflictError("pending_change", detail, deployments=[pending])


def stale(connection: Connection, deployment_id: str) -> ConflictError:
    successor = lineages.successor_of(connection, deployment_id)
    fate = f"was replaced by {successor!r}" if successor else "was released"
    return ConflictError("stale_plan", f"this re-plans {deployment_id!r}, which {fate}; plan again")


def _lock_replaced(connection: Connection, deployment_id: str) -> str:
    """Return its lineage's id. Of rival re-plans, only one can."""
    replaced = deployments.lock_deployment(connection, deployment_id)
    if replaced is None:
        raise stale(connection, deployment_id)
    refuse_if_pending(connection, replaced.lineage_id)
    return str(replaced.lineage_id)


def _check_capacity(problem: Problem, lacking: Iterable[Shortfall], fault: str = "no longer fits") -> None:
    if short := list(islice(lacking, MAX_ERRORS)):
        more = ", and more is short" if short[1:] else ""
        detail = f"the placement {fault}: {_in_words(short[0], problem.rules)}{more}; plan again"
        raise ConflictError("capacity_conflict", detail, shortfalls=short)


def _check_limits(prepared: Prepared, held: Reserved) -> None:
    """What others hold decides who pays the fixed costs, and how full a link counts as."""
    if prepared.limited is None:
        return
    for violation in evaluate(
        prepared.problem.model_copy(update={"reserved": held}), prepared.limited
    ).violations:
        if violation.code == "objective_limit":
            detail = (
                f"the topology or its deployments have changed since this was planned: {violation.detail}"
            )
            raise ConflictError("limit_conflict", f"{detail}; plan again")


def _in_words(short: Shortfall, rules: Rules) -> str:
    place = f"link {short.link!r}" if short.server is None else f"server {short.server!r}"
    way = "" if short.source is None else f" from {short.source!r}"
    share = rules.max_link_utilization if short.server is None else rules.max_server_utilization
    room = f"{short.free:.10g} free" + (
        f" if it is to keep {100 * (1 - share):g}% as headroom" if share < 1 else ""
    )
    return f"it needs {short.needed:.10g} {short.resource} on {place}{way}, which has {room}"

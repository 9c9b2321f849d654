"""Turns a selection into a deployment, in one transaction that rechecks capacity and limits."""

from itertools import islice
from typing import Any

from sqlalchemy import Connection
from sqlalchemy.exc import IntegrityError

from app.exports.changes import Changes, changes
from app.kinds import chains
from app.services.capacity import Shortfall, reservation_of, reserved_on, shortfalls
from app.services.context import Context
from app.services.creating import Insert
from app.services.errors import ConflictError
from app.services.fronts import checked_solution
from app.services.jobs import find_job
from app.services.schemas import Output
from app.services.shared_costs import shared_costs
from app.store import deployments, selections
from solvers.chains import Placement, Problem, evaluate
from solvers.chains.model.problem import Reserved, Rules
from solvers.validation import MAX_ERRORS, FieldError, InputError


class Rollout(Output):
    placement: Placement
    changes: Changes
    """What leads here from the deployment that it replaced, or from nothing, in make-before-break order."""


def prepare_reservation(context: Context, selection_id: str) -> Insert:
    """Does the slow work now, so that the transaction holds its lock briefly."""
    with context.engine.connect() as connection:
        selection = selections.get_selection(connection, selection_id)
    if selection is None:
        raise _no_selection(selection_id)
    job = find_job(context, selection.job_id)
    if job.kind != chains.KIND.name:
        raise ConflictError(
            "not_deployable", f"only placements of chains are deployed, and this is a {job.kind} job"
        )
    if job.topology_id is None:
        detail = "the job had its topology inline; store it, and plan again with `topology_id`"
        raise ConflictError("no_stored_topology", detail)
    problem: Problem = context.problem_of(job.id, job.kind)
    solution: Any = checked_solution(context, job, selection.solution_id)
    placement: Placement = solution.placement
    before = problem.previous.placement if problem.previous else None
    reservation = reservation_of(problem, placement)
    row: dict[str, Any] = {
        "topology_id": job.topology_id,
        "job_id": job.id,
        "selection_id": selection_id,
        "replaces": job.replaces,
        "claim": reservation.model_dump_json(),
        "content": Rollout(placement=placement, changes=changes(before, placement)).model_dump_json(),
        "shared_costs": [each.model_dump() for each in shared_costs(problem, reservation)] or None,
    }

    def insert(connection: Connection) -> str:
        """A refusal rolls the transaction back, and so leaves the old deployment in place."""
        if not deployments.lock_topology(connection, job.topology_id):
            raise ConflictError("no_stored_topology", f"the job's topology {job.topology_id!r} was deleted")
        lineage_id = _retire(connection, job.replaces) if job.replaces else None
        held = reserved_on(connection, job.topology_id)
        _check_capacity(problem, held, reservation)
        _check_limits(problem, held, placement)
        try:
            return deployments.create_deployment(connection, lineage_id, **row)
        except IntegrityError:  # the job was deleted meanwhile
            raise _no_selection(selection_id) from None

    return insert


def _retire(connection: Connection, deployment_id: str) -> str:
    """Delete the replaced deployment and return its lineage's id. Of rival re-plans, only one can."""
    if lineage_id := deployments.delete_deployment(connection, deployment_id):
        return lineage_id
    successor = deployments.successor_of(connection, deployment_id)
    fate = f"was replaced by {successor!r}" if successor else "was released or replaced"
    raise ConflictError("stale_plan", f"this re-plans {deployment_id!r}, which {fate}; plan again")


def _check_capacity(problem: Problem, held: Reserved, reservation: Reserved) -> None:
    if short := list(islice(shortfalls(problem, held, reservation), MAX_ERRORS)):
        more = ", and more is short" if short[1:] else ""
        detail = f"the placement no longer fits: {_in_words(short[0], problem.rules)}{more}; plan again"
        raise ConflictError("capacity_conflict", detail, shortfalls=short)


def _check_limits(problem: Problem, held: Reserved, placement: Placement) -> None:
    """What others hold decides who pays the fixed costs, and how full a link counts as."""
    if not problem.limits or held == problem.reserved:
        return
    for violation in evaluate(problem.model_copy(update={"reserved": held}), placement).violations:
        if violation.code == "objective_limit":
            detail = f"other deployments have changed since this was planned: {violation.detail}; plan again"
            raise ConflictError("limit_conflict", detail)


def _in_words(short: Shortfall, rules: Rules) -> str:
    place = f"link {short.link!r}" if short.server is None else f"server {short.server!r}"
    way = "" if short.source is None else f" from {short.source!r}"
    share = rules.max_link_utilization if short.server is None else rules.max_server_utilization
    room = f"{short.free:.10g} free" + (
        f" if it is to keep {100 * (1 - share):g}% as headroom" if share < 1 else ""
    )
    return f"it needs {short.needed:.10g} {short.resource} on {place}{way}, which has {room}"


def _no_selection(selection_id: str) -> InputError:
    return InputError([FieldError("/selection_id", f"there is no selection {selection_id!r}")])

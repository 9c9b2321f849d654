"""Carries a rebalancing one step further: confirms the pending step, and holds the next.

These are two transactions, and each changes the rebalancing's row only if no other call has changed it meanwhile.
A crash between them leaves no step pending, and the next call holds the step that this one would have held.
"""

from contextlib import suppress
from typing import Any

from sqlalchemy import Connection, Row
from sqlalchemy.exc import IntegrityError

from app.kinds import chains
from app.kinds.kind import BuiltProblem
from app.services.context import Context
from app.services.deployments.hold import overlap_of
from app.services.deployments.lifecycle import confirm_if_pending
from app.services.deployments.models import Rollout
from app.services.deployments.recorded import RecordedJob
from app.services.deployments.reserve import Prepared, RevisedMeanwhileError
from app.services.deployments.warnings import rollout_warnings, shared_costs
from app.services.errors import ConflictError
from app.services.idempotency import Idempotency, IdempotencyKey
from app.services.rebalancings.lifecycle import find_rebalancing, get_rebalancing, is_confirmed, summary_of
from app.services.schemas import Json
from app.services.topologies.drains import drained_parts, draining_for
from app.services.topologies.revisions import Revision, placement_in, planned_revision, read_revision
from app.services.topologies.stored import bare_topology, merge_outages, without_removed_parts
from app.store import allocations, deployments, documents, jobs, rebalancings, tables
from solvers.chains import Placement, Problem, SolverOptions, evaluate
from solvers.chains.evaluation.evaluate import describe
from solvers.chains.model.changes import Changes, applied, changes
from solvers.chains.model.failures import failures_hitting
from solvers.chains.model.running import Unavailable
from solvers.chains.replanning.problem import Edits, replan_problem
from solvers.chains.replanning.tolerance import tolerating_all
from solvers.chains.tracing.trace import reservation_of
from solvers.rebalancing import RebalancingStep

_MOST_REVISIONS_MEANWHILE = 5


class _OvertakenError(Exception):
    """Another call has advanced or deleted the rebalancing meanwhile."""


def advance(context: Context, rebalancing_id: str, key: IdempotencyKey | None = None) -> Json:
    """Confirms the pending step and holds the next. Concurrent calls, and calls with one key, advance only once."""
    # The row is read before the key, so that a repeated call never takes the step of the first call for its own.
    row = find_rebalancing(context, rebalancing_id)
    idempotency, status = Idempotency(key), summary_of(row).status
    if status in ("planning", "failed"):
        advice = (
            f"wait for it with GET /v1/rebalancings/{row.id}?wait=30" if status == "planning" else "delete it"
        )
        raise ConflictError("no_steps", f"the rebalancing is {status}, so it has no step to take; {advice}")
    if status in ("ready", "running") and not idempotency.find_earlier(context.engine, tables.rebalancings):
        with suppress(_OvertakenError):
            row = _confirm(context, row) if row.pending_id else row
            if row.steps_done < row.step_count:
                _hold_next(context, row, idempotency)
    return get_rebalancing(context, rebalancing_id)


def _confirm(context: Context, seen: Row[Any]) -> Row[Any]:
    """Confirms the pending step. If its deployment has been deleted instead, the step is the next one again."""
    with context.engine.begin() as connection:
        documents.lock_topology(connection, seen.topology_id)
        confirm_if_pending(connection, seen.pending_id)
        row = rebalancings.get_rebalancing(connection, seen.id)
        done = seen.steps_done + bool(row and is_confirmed(row))
        _change(connection, seen, steps_done=done, pending_id=None)
        row = rebalancings.get_rebalancing(connection, seen.id)
    assert row is not None
    return row


def _hold_next(context: Context, row: Row[Any], idempotency: Idempotency) -> None:
    for _ in range(_MOST_REVISIONS_MEANWHILE):
        try:
            job, prepared = _prepare_step(context, row)
            with context.engine.begin() as connection:
                documents.lock_topology(connection, row.topology_id)
                _change(connection, row, pending_id=None)  # it tests that this call is not overtaken
                _change(connection, row, pending_id=job.deploy(connection, prepared)["id"])
                idempotency.record(connection, row.id)
        except RevisedMeanwhileError:
            continue
        except IntegrityError:  # a concurrent call with the same key has recorded it first
            raise _OvertakenError from None
        except ConflictError as error:
            cause = error.detail.removesuffix("; plan again")
            with context.engine.begin() as connection:
                _change(connection, row, stale_detail=f"step {row.steps_done + 1} can't be taken: {cause}")
        return
    raise RevisedMeanwhileError


def _change(connection: Connection, seen: Row[Any], **values: Any) -> None:
    if not rebalancings.change_if_unchanged(connection, seen, **values):
        raise _OvertakenError


def _prepare_step(context: Context, row: Row[Any]) -> tuple[RecordedJob, Prepared]:
    """Applies the next step to its deployment as that is now, and has the evaluator check the result."""
    with context.engine.connect() as connection:
        if not (stored := rebalancings.steps_json(connection, row.id, row.steps_done)):
            raise _OvertakenError
        step = RebalancingStep.model_validate_json(stored[0])
        active = deployments.member_of_lineage(connection, step.lineage_id, "active")
        running, reservation = deployments.get_with_reservation(connection, active or "")
        job = running and jobs.get_job(connection, running.job_id)
        if running is None or job is None or running.topology_id != row.topology_id:
            raise ConflictError(
                "stale_plan", f"the lineage {step.lineage_id!r} no longer runs on this topology"
            )
        revision = read_revision(connection, row.topology_id)
        others = allocations.reserved_on(connection, row.topology_id, but=running.id)
        drained = drained_parts(connection, row.topology_id) or Unavailable()
    deployed, before = context.problem_of(job.id, chains.KIND.name), placement_in(running.content)
    _refuse_if_changed(before, step.changes)
    down, topology = (
        revision.unavailable_for(deployed, planned_revision(job)),
        bare_topology(revision.topology),
    )
    state = {
        "topology": topology,
        "reserved": others,
        "unavailable": _not_in_use(down, revision, deployed, before),
    }
    problem = tolerating_all(replan_problem(deployed, before, state, Edits()))
    if (closed := merge_outages(down, drained)) != Unavailable():
        problem.draining = draining_for(topology, closed, before, reservation.held)
    after = applied(before, step.changes)
    if not (evaluation := evaluate(problem, after)).valid:
        raise ConflictError("stale_plan", evaluation.violations[0].detail)
    after, reserved = describe(problem, after), reservation_of(problem, after)
    prepared = Prepared(
        problem,
        after,
        revision.topology.revision,
        reserved,
        Rollout(placement=after, changes=changes(before, after)).model_dump_json(),
        shared_costs(problem, reserved, others),
        list(rollout_warnings(problem, after)),
        while_pending=overlap_of(problem, before, problem, after).extra,
    )
    built = BuiltProblem(problem, row.topology_id, running.id, topology_revision=prepared.revision)
    name = f"step {row.steps_done + 1} of {row.id}"
    return RecordedJob.of(name, built, SolverOptions(**job.solver), after, evaluation), prepared


def _refuse_if_changed(running: Placement, work: Changes) -> None:
    """Refuses a step whose instances or requests a re-plan has moved, removed or given a backup since the search."""
    instances, served = {each.id: each for each in running.instances}, set(running.served_keys)
    protected = {route.key for route in running.routes if route.backup}
    differing = [
        *(each.id for each in work.stop if instances.get(each.id) != each),
        *(each.id for each in work.start if each.id in instances),
        *(
            each.key
            for each in work.switch
            if each.key not in served or (each.key in protected and not each.backup)
        ),
        *(each.id for each in work.switch_services if each.id not in served),
    ]
    if differing:
        raise ConflictError(
            "stale_plan", f"its deployment was re-planned, which has changed {differing[0]!r}"
        )


def _not_in_use(down: Unavailable, revision: Revision, problem: Problem, placement: Placement) -> Unavailable:
    """Leaves out the parts that are down and that a placement still uses, as one step need not leave them all."""
    used = revision.narrowed(problem, placement).topology
    hits = failures_hitting(used.links, (node.id for node in used.nodes), used.servers)
    lists = {
        name: [each for each in listed if (name.removesuffix("s"), each) not in hits] for name, listed in down
    }
    return without_removed_parts(Unavailable(**lists), revision.topology)

"""Carries a rebalancing one step further: confirms the pending step, and holds the next.

These are two transactions, and each changes the rebalancing's row only if no other call has changed it meanwhile.
A crash between them leaves no step pending, and the next call holds the step that this one would have held.
"""

from contextlib import suppress
from typing import Any

from sqlalchemy import Connection, Row
from sqlalchemy.exc import IntegrityError

from app.services.context import Context
from app.services.deployments.lifecycle import confirm_if_pending
from app.services.deployments.reserve import RevisedMeanwhileError
from app.services.errors import ConflictError
from app.services.idempotency import Idempotency, IdempotencyKey
from app.services.rebalancings.lifecycle import find_rebalancing, get_rebalancing, summary_of
from app.services.rebalancings.neighbours import refuse_if_others_are_harmed
from app.services.rebalancings.step import prepare_step
from app.services.schemas import Json
from app.store import deployments, documents, rebalancings, tables

NO_STEP = "none"
_MOST_REVISIONS_MEANWHILE = 5


class _OvertakenError(Exception):
    """Another call has advanced or deleted the rebalancing meanwhile."""


def advance(
    context: Context, rebalancing_id: str, key: IdempotencyKey | None = None, if_pending: str | None = None
) -> Json:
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
        _refuse_if_other_is_pending(context, row, if_pending)
        with suppress(_OvertakenError):
            confirmed = _confirm(context, row) if row.pending_id else row
            if not (confirmed.pending_id or confirmed.stale_detail) and confirmed.steps_done < row.step_count:
                _hold_next(context, confirmed, idempotency)
    return get_rebalancing(context, rebalancing_id)


def _refuse_if_other_is_pending(context: Context, row: Row[Any], expected: str | None) -> None:
    if expected is None:
        return
    with context.engine.connect() as connection:
        found = deployments.get_summary(connection, row.pending_id or "")
    if (pending := found.id if found else NO_STEP) != expected:
        state = "no step is pending" if pending == NO_STEP else f"the pending step is {pending!r}"
        raise ConflictError(
            "status_changed", f"the rebalancing has moved on, and {state}; nothing was confirmed"
        )


def _confirm(context: Context, seen: Row[Any]) -> Row[Any]:
    """Confirms the step that was `seen` pending, unless another call has. Returns the rebalancing after that."""
    with context.engine.begin() as connection:
        documents.lock_topology(connection, seen.topology_id)
        confirm_if_pending(connection, seen.pending_id)
        # This matches only if the deployment was deleted instead, so that its step is the next one again.
        rebalancings.change_if_unchanged(connection, seen, pending_id=None)
        row = rebalancings.get_rebalancing(connection, seen.id)
    if row is None or row.steps_done > seen.steps_done + 1:
        raise _OvertakenError
    return row


def _hold_next(context: Context, row: Row[Any], idempotency: Idempotency) -> None:
    for _ in range(_MOST_REVISIONS_MEANWHILE):
        try:
            job, prepared = prepare_step(context, row)
            with context.engine.begin() as connection:
                documents.lock_topology(connection, row.topology_id)
                _refuse_if_overtaken(connection, row)
                held = job.deploy(connection, prepared)
                refuse_if_others_are_harmed(connection, held, prepared, row.tenant)
                _change(connection, row, pending_id=held["id"])
                idempotency.record(connection, row.id)
        except RevisedMeanwhileError:
            continue
        except IntegrityError:  # a concurrent call with the same key has recorded it first
            raise _OvertakenError from None
        except ConflictError as error:
            cause = error.detail.removesuffix("; plan again")
            with context.engine.begin() as connection:
                _refuse_if_overtaken(connection, row)
                if error.code == "pending_change":  # the step may still fit once that change has ended
                    raise
                _change(connection, row, stale_detail=f"step {row.steps_done + 1} can't be taken: {cause}")
        return
    raise RevisedMeanwhileError


def _refuse_if_overtaken(connection: Connection, seen: Row[Any]) -> None:
    _change(connection, seen, steps_done=seen.steps_done)


def _change(connection: Connection, seen: Row[Any], **values: Any) -> None:
    if not rebalancings.change_if_unchanged(connection, seen, **values):
        raise _OvertakenError

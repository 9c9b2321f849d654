"""What a call carries from one step to the next, and how it begins and ends."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field

from sqlalchemy import Connection

from app.services import deployments
from app.services.context import Context
from app.services.creating import IdempotencyKey, find_earlier, fingerprint_of
from app.services.deployments import NOTHING_TO_HOLD, DeploymentRequest
from app.services.errors import ConflictError, NotFoundError
from app.services.schemas import Json
from app.store import calls, idempotency, jobs, lineages, tables
from solvers.chains.model.running import Reserved
from solvers.decision import Preferences
from solvers.validation import InputError

_SECOND_CHANCES = 5  # each costs two attempts


@dataclass(frozen=True)
class Call:
    lineage_id: str | None
    preferences: Preferences
    partial: bool
    hold: bool
    key: IdempotencyKey | None
    fingerprint: str
    # What earlier attempts have taught it:
    unchanged: Mapping[str, str] = field(default_factory=dict)
    """By request: why its change did not fit, and is left out."""
    provisional: frozenset[str] = frozenset()
    """Those that the last attempt left out. They may fit after all, if another change is left out too."""
    second_chances: int = _SECOND_CHANCES
    withheld: Reserved | None = None
    """Under `hold`, once no solution has fitted: the old deployment's capacity that the search must keep off."""


@dataclass(frozen=True)
class Planned:
    job_id: str
    topology_id: str
    named: frozenset[str] | None
    """The requests that the body brings; None for all."""


@dataclass(frozen=True)
class Retry:
    call: Call
    cause: ConflictError
    """The answer, if no attempt is left."""


def open_call(context: Context, request: DeploymentRequest, *, key: IdempotencyKey | None) -> Call | Json:
    """The deployment at once, if there is nothing to plan."""
    if request.plan is None:
        return Json.of(deployments.create_deployment(context, request, key=key))
    replaces = request.plan.replaces
    if request.hold and not replaces:
        raise InputError([NOTHING_TO_HOLD])
    with context.engine.connect() as connection:
        lineage_id = lineages.lineage_of(connection, replaces) if replaces else None
    preferences = request.selection or Preferences()
    fingerprint = fingerprint_of(request) if key else ""
    call = Call(lineage_id, preferences, request.partial, request.hold, key, fingerprint)
    return earlier_answer(context, call) or call


def earlier_answer(context: Context, call: Call) -> Json | None:
    """What a call with the same key made, or the deployment that has taken its place since.

    Either has the warnings of the first answer, which say what became of this call's requests.
    """
    while call.key:
        made = find_earlier(
            context.engine, tables.deployments, call.key, call.fingerprint, lineages.successor_of
        )
        if made is None:
            break
        with suppress(NotFoundError):  # it was replaced just now
            row = deployments.find_deployment(context, made)
            with context.engine.connect() as connection:
                warnings = idempotency.warnings_of(connection, path=call.key.path, key=call.key.value)
            return Json.of(deployments.show_deployment(context, row._asdict() | {"warnings": warnings}))
    return None


def abandon(connection: Connection, planned: Planned) -> None:
    """From now on nothing is reserved for this attempt."""
    if calls.close_call(connection, planned.job_id):
        jobs.request_cancel(connection, planned.job_id)

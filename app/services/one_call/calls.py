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
from app.services.one_call.partial_changes import PartialChanges
from app.services.schemas import Json
from app.store import calls, idempotency, jobs, lineages, tables
from solvers.chains.model.problem import AnyRequest
from solvers.chains.model.running import Channel, Reserved
from solvers.decision import Preferences
from solvers.validation import InputError


@dataclass(frozen=True)
class Withholding:
    """The old deployment's capacity that the next search must keep off."""

    servers: Reserved = field(default_factory=Reserved)
    mbps: Mapping[tuple[str, Channel], float] = field(default_factory=dict)
    """By the request that holds it, and the channel."""
    rounds: int = 0


@dataclass(frozen=True)
class Call:
    lineage_id: str | None
    preferences: Preferences
    partial: bool
    hold: bool
    key: IdempotencyKey | None
    fingerprint: str
    changed_mbps: Mapping[str, float]
    """The new rate of each request in the plan's `changed_requests` and `changed_network_services`."""
    # What earlier attempts have taught it:
    changes: PartialChanges = field(default_factory=PartialChanges)
    withholding: Withholding | None = None
    """Under `hold`, it is set once no solution has fitted beside the old deployment."""


@dataclass(frozen=True)
class Planned:
    job_id: str
    topology_id: str
    named: frozenset[str]
    """The requests that the call brings. Of whole lists, those are all but the old rejections that are unchanged."""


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
    changed: list[AnyRequest] = [*request.plan.changed_requests, *request.plan.changed_network_services]
    rates = {each.id: each.bandwidth_mbps for each in changed}
    call = Call(lineage_id, preferences, request.partial, request.hold, key, fingerprint, rates)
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

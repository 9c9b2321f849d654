"""The state that a call which plans and deploys carries from one attempt to the next."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Self

from app.kinds.problem_input import References
from app.services.context import Context
from app.services.deployments.lifecycle import get_deployment
from app.services.deployments.models import NOTHING_TO_HOLD, DeploymentRequest
from app.services.errors import ConflictError, NotFoundError
from app.services.idempotency import Idempotency, IdempotencyKey
from app.services.schemas import Json
from app.store import deployments, idempotency, tables
from solvers.chains.model.problem import AnyRequest
from solvers.chains.model.running import Channel, Reserved
from solvers.decision import Preferences
from solvers.validation import FieldError, InputError

_MOST_TRIALS = 32  # each trial runs a search
_CROWDS_OUT = "It does not fit beside the other changes."


@dataclass(frozen=True)
class PartialChanges:
    """Chooses which changes to running requests a `partial` call makes, when not all of them fit.

    The call first leaves out the changes that a search rejects. That can mislead, because a rejected request frees
    capacity that it takes back when it stays as it was. If the next search then rejects others, the call starts again
    with no change, and tries a few changes at a time, beginning with the one that adds the least traffic.
    An attempt makes every change except those that are `left_out` or `waiting`.
    """

    left_out: Mapping[str, str] = field(default_factory=dict)
    """For each request whose change does not fit, the reason."""
    on_trial: tuple[str, ...] = ()
    waiting: tuple[str, ...] = ()
    trials: int = 0

    @property
    def not_made(self) -> set[str]:
        return {*self.left_out, *self.waiting}

    def after_success(self) -> Self:
        """Accepts the request changes that were just tried, and chooses twice as many to try next."""
        return self._trying(2 * len(self.on_trial), self.waiting)

    def after_rejecting(self, causes: Mapping[str, str], by_growth: Callable[[], tuple[str, ...]]) -> Self:
        """Chooses the changes to try next, after a search has rejected some changed requests for these `causes`."""
        if len(self.on_trial) > 1:
            return self._trying(len(self.on_trial) // 2, self.on_trial + self.waiting)
        if self.on_trial:
            left_out = {**self.left_out, self.on_trial[0]: causes.get(self.on_trial[0], _CROWDS_OUT)}
            return replace(self, left_out=left_out)._trying(1, self.waiting)
        if self.left_out and not self.trials:
            return replace(self, left_out={})._trying(1, by_growth())
        return replace(self, left_out={**self.left_out, **causes})

    def _trying(self, count: int, undecided: tuple[str, ...]) -> Self:
        if self.trials == _MOST_TRIALS:
            # No trials are left, so the remaining changes are made together, and rejected changes are left out.
            return replace(self, on_trial=(), waiting=())
        return replace(self, on_trial=undecided[:count], waiting=undecided[count:], trials=self.trials + 1)


@dataclass(frozen=True)
class Withholding:
    """For a call with `hold`: the capacity of the old deployment that the next search may not reuse."""

    servers: Reserved = field(default_factory=Reserved)
    mbps: Mapping[tuple[str, Channel], float] = field(default_factory=dict)
    """The bandwidth that may not be reused, by the request that holds it and by the channel."""
    rounds: int = 0


@dataclass(frozen=True)
class Call:
    """The options of a call that plans and deploys, and what its earlier attempts have found."""

    references: References
    lineage_id: str | None
    preferences: Preferences
    partial: bool
    hold: bool
    idempotency: Idempotency
    changed_mbps: Mapping[str, float]
    """The new rate of each request in the plan's `changed_requests` and `changed_network_services`."""
    name: str | None = None
    changes: PartialChanges = field(default_factory=PartialChanges)
    withholding: Withholding | None = None
    """With `hold`, this is set after an attempt in which no solution fitted beside the old deployment."""


@dataclass(frozen=True)
class Retry:
    """Asks for another attempt with this state. The `refusal` is the answer if no attempt is left."""

    call: Call
    refusal: ConflictError


def start_call(context: Context, request: DeploymentRequest, key: IdempotencyKey | None) -> Call | None:
    """Reads a request that has a `plan`. Returns None for a request that has none."""
    if (plan := request.plan) is None:
        return None
    if request.hold and not plan.replaces:
        raise InputError([NOTHING_TO_HOLD])
    if request.hold and plan.preempt:
        detail = "can't be used with `hold`, as what would give way keeps its capacity until the change is confirmed"
        raise InputError([FieldError("/plan/preempt", detail)])
    with context.engine.connect() as connection:
        lineage_id = deployments.lineage_of(connection, plan.replaces) if plan.replaces else None
    changed: list[AnyRequest] = [*plan.changed_requests, *plan.changed_network_services]
    return Call(
        plan.references(),
        lineage_id,
        request.selection or Preferences(),
        request.partial,
        request.hold,
        Idempotency.of(key, request),
        {each.id: each.total_mbps for each in changed},
        request.name,
    )


def earlier_answer(context: Context, call: Call) -> Json | None:
    """Returns the deployment that an earlier call with the same idempotency key created, or its successor.

    The answer has the warnings of the first answer, as they say what happened to this call's requests.
    """
    key = call.idempotency.key
    while key and (deployment_id := earlier_id(context, call)):
        with context.engine.connect() as connection:
            warnings = idempotency.warnings_of(connection, path=key.path, key=key.value)
        with suppress(NotFoundError):  # the deployment may have just been replaced
            return Json.of(get_deployment(context, deployment_id, warnings=warnings))
    return None


def earlier_id(context: Context, call: Call) -> str | None:
    return call.idempotency.find_earlier(context.engine, tables.deployments, follow_replans=True)

"""Creates a deployment, from a selection, from what runs, or by planning, picking and reserving in one call.

A call with a plan makes attempts until one succeeds. In each, `queue_plan` queues a job, a worker searches, and
`pick_and_reserve` deploys the best solution. The call holds no thread and no database lock while it waits.
"""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from typing import Any, Protocol, TypeVar

from anyio import to_thread
from sqlalchemy import Connection, Engine
from sqlalchemy.exc import IntegrityError, SQLAlchemyError

from app.broker import Broker
from app.kinds import chains
from app.services import workload
from app.services.context import Context
from app.services.deployments.adopt import adopt_running
from app.services.deployments.call import Call, Retry, earlier_answer, earlier_id, start_call
from app.services.deployments.hold import prepare_held_rollout
from app.services.deployments.lifecycle import get_deployment
from app.services.deployments.models import NOTHING_TO_HOLD, Deployment, DeploymentRequest
from app.services.deployments.pick import pick_and_reserve
from app.services.deployments.plan import QueuedPlan, queue_plan
from app.services.deployments.prepare import prepare_rollout
from app.services.deployments.reserve import RevisedMeanwhileError, refuse_if_deployed, reserve
from app.services.errors import ConflictError, UnavailableError
from app.services.idempotency import Idempotency, IdempotencyKey
from app.services.jobs.status import find_job
from app.services.jobs.waiting import JobWatcher
from app.services.schemas import Json
from app.store import documents, fronts, jobs, tables, turns
from app.store.tables import FINAL_STATUSES
from solvers.validation import FieldError, InputError

MOST_RACES = 20
MOST_ATTEMPTS = 200  # including those that leave out a change, or make room beside a held deployment
MOST_QUEUED_S = 60.0
_MOST_REVISIONS_MEANWHILE = 5
_NOTIFY_AFTER_S = 0.1  # by then a worker for urgent jobs has taken the job, if one is free
_CHECK_EVERY_S = 0.5
MOST_AHEAD = 256
_POLL_S = 0.005  # for each call that is ahead
_LONGEST_POLL_S = 0.5
_RENEW_EVERY_S = turns.TICKET_LIFE.total_seconds() / 3

Result = TypeVar("Result")


class Runner(Protocol):
    """Runs `service(context, *arguments)` on a thread, or in a child process if the call is heavy."""

    @property
    def context(self) -> Context: ...
    async def call(self, service: Callable[..., Any], *arguments: Any, is_heavy: Any = False) -> Any: ...
    async def call_for_json(
        self, service: Callable[..., Any], *arguments: Any, is_heavy: Any = False
    ) -> Json: ...


class DeployCall:
    """One `POST /v1/deployments`. `body` is a `DeploymentRequest`, which the runner parses for each step."""

    def __init__(self, runner: Runner, watcher: JobWatcher, broker: Broker, body: object) -> None:
        self._runner = runner
        self._engine = runner.context.engine
        self._watcher = watcher
        self._broker = broker
        self._body = body
        self._has_left = False
        self._job_id: str | None = None

    async def run(self, key: IdempotencyKey | None, disconnection: Callable[[], Awaitable[None]]) -> Json:
        """Returns the deployment. If the caller disconnects first, a call with a plan reserves nothing."""
        call = await self._runner.call(start_call, self._body, key)
        if call is None:
            return await self._runner.call_for_json(deploy_unplanned, self._body, key, is_heavy=_is_large)
        if answer := await self._earlier_answer(call):
            return answer
        listener = asyncio.create_task(self._abandon_after(disconnection))
        try:
            return await self._plan_and_deploy(call)
        finally:
            listener.cancel()

    async def _plan_and_deploy(self, call: Call) -> Json:
        async with AsyncExitStack() as held_turns:
            if call.lineage_id:  # of concurrent re-plans of one deployment, all but one would search in vain
                await held_turns.enter_async_context(_turn(self._engine, call.lineage_id, self._check))
            races = 0
            for attempt in range(MOST_ATTEMPTS):
                self._check()
                if answer := await self._earlier_answer(call):
                    return answer
                plan = await self._queue_plan(call)
                outcome = await self._finish_attempt(call, plan)
                if not isinstance(outcome, Retry):
                    return outcome
                races += outcome.call == call  # an unchanged call means that a concurrent call interfered
                call, refusal = outcome.call, outcome.refusal
                if races == MOST_RACES:
                    break
                if attempt == 0:  # calls that compete for a topology's capacity now wait for each other
                    await held_turns.enter_async_context(_turn(self._engine, plan.topology_id, self._check))
            raise refusal

    async def _earlier_answer(self, call: Call) -> Json | None:
        found = call.idempotency.key and await self._runner.call(earlier_id, call)
        if not found:
            return None
        answer: Json | None = await self._runner.call(
            earlier_answer, call, is_heavy=lambda context, _: workload.has_large_deployment(context, found)
        )
        return answer

    async def _queue_plan(self, call: Call) -> QueuedPlan:
        plan: QueuedPlan = await self._runner.call(
            queue_plan,
            self._body,
            call,
            is_heavy=lambda context, _: workload.has_large_inputs(context, call.references),
        )
        return plan

    async def _finish_attempt(self, call: Call, plan: QueuedPlan) -> Json | Retry:
        self._job_id = plan.job_id
        try:
            await self._wait_for_job(plan.job_id)
            outcome: Json | Retry = await self._runner.call(
                pick_and_reserve,
                call,
                plan,
                is_heavy=lambda context, _: workload.has_large_solutions(context, plan.job_id),
            )
            return outcome
        finally:
            await self._abandon()

    async def _wait_for_job(self, job_id: str) -> None:
        deadline = time.monotonic() + MOST_QUEUED_S
        self._check()
        job = await self._watcher.read_when_ended(job_id, _NOTIFY_AFTER_S)
        if job.status == "queued":
            await to_thread.run_sync(self._broker.notify, job_id)
        while job.status not in FINAL_STATUSES:
            self._check()
            if job.status == "queued" and time.monotonic() > deadline:
                detail = (
                    f"no worker took the job within {MOST_QUEUED_S:g} s, and nothing is reserved; try again"
                )
                raise UnavailableError("busy", detail)
            job = await self._watcher.read_when_ended(job_id, _CHECK_EVERY_S)
        if self._has_left:
            self._check()

    def _check(self) -> None:
        """Ends the call if its caller has disconnected, or the server is stopping."""
        if self._has_left or self._watcher.is_closed:
            cause = "the caller has left" if self._has_left else "the server is stopping"
            raise UnavailableError("call_interrupted", f"{cause}, and nothing is reserved; try again")

    async def _abandon_after(self, disconnection: Callable[[], Awaitable[None]]) -> None:
        await disconnection()
        self._has_left = True
        await self._abandon()

    async def _abandon(self) -> None:
        if self._job_id:
            with suppress(SQLAlchemyError):  # without the database, nothing can be reserved either
                await _in_transaction(self._engine, _abandon_attempt, self._job_id)


def _abandon_attempt(connection: Connection, job_id: str) -> None:
    """Cancels an attempt's job and prevents its reservation. It does nothing if the reservation is already made."""
    if jobs.close_call(connection, job_id):
        jobs.request_cancel(connection, job_id)


def deploy_unplanned(
    context: Context, request: DeploymentRequest, key: IdempotencyKey | None = None
) -> Deployment:
    """Answers a call that needs no search, as it has a `selection_id` or something to `adopt`."""
    return (adopt_running if request.adopt else deploy_selection)(context, request, key)


def deploy_selection(
    context: Context, request: DeploymentRequest, key: IdempotencyKey | None = None
) -> Deployment:
    """Reserves the selection that a request names. It starts again if the topology is patched meanwhile."""
    idempotency = Idempotency.of(key, request)
    for _ in range(_MOST_REVISIONS_MEANWHILE + 1):
        with suppress(RevisedMeanwhileError):
            earlier = idempotency.find_earlier(context.engine, tables.deployments)
            return get_deployment(context, earlier or _reserve_selection(context, request, idempotency))
    raise RevisedMeanwhileError


def _reserve_selection(context: Context, request: DeploymentRequest, idempotency: Idempotency) -> str:
    missing = InputError([FieldError("/selection_id", f"there is no selection {request.selection_id!r}")])
    with context.engine.connect() as connection:
        selection = fronts.get_selection(connection, request.selection_id or "")
    if selection is None:
        raise missing
    job = find_job(context, selection.job_id)
    if job.kind != chains.KIND.name:
        detail = f"only placements of chains are deployed, and this is a {job.kind} job"
        raise ConflictError("not_deployable", detail)
    if job.topology_id is None:
        detail = "the job had its topology inline; store it, and plan again with `topology_id`"
        raise ConflictError("no_stored_topology", detail)
    if request.once:  # before the slow work, whose refusals would hide the cause
        with context.engine.connect() as connection:
            refuse_if_deployed(connection, job)
    if not request.hold:
        prepared = prepare_rollout(context, job, selection.solution_id)
    elif job.replaces is None:
        raise InputError([NOTHING_TO_HOLD])
    else:
        prepared, _ = prepare_held_rollout(context, job, selection.solution_id)

    def insert(connection: Connection) -> str:
        if request.once:
            documents.lock_topology(connection, job.topology_id)
            refuse_if_deployed(connection, job)
        try:
            return str(reserve(connection, job, selection.id, prepared, request.name)["id"])
        except IntegrityError:  # the job was deleted meanwhile
            raise missing from None

    return idempotency.insert_once(context.engine, tables.deployments, insert)


def _is_large(context: Context, request: DeploymentRequest) -> bool:
    if request.adopt:
        return workload.has_large_inputs(context, request.adopt.references())
    return workload.has_large_selection(context, request.selection_id or "")


async def _in_transaction(engine: Engine, step: Callable[..., Result], *arguments: Any) -> Result:
    def run() -> Result:
        with engine.begin() as connection:
            return step(connection, *arguments)

    return await to_thread.run_sync(run)


@asynccontextmanager
async def _turn(engine: Engine, queue: str, check: Callable[[], None]) -> AsyncIterator[None]:
    """Waits, without a thread, until this call is the first in a queue. `check` raises to end the wait."""
    ticket = await _in_transaction(engine, turns.join, queue)
    renewing = asyncio.create_task(_keep_renewing(engine, ticket))
    try:
        while ahead := await _in_transaction(engine, turns.count_ahead, queue, ticket):
            if ahead >= MOST_AHEAD:
                raise UnavailableError("busy", f"{ahead} calls are ahead of this one; try again shortly")
            await asyncio.sleep(min(ahead * _POLL_S, _LONGEST_POLL_S))
            check()
        yield
    finally:
        renewing.cancel()
        with suppress(SQLAlchemyError):  # the ticket expires by itself
            await _in_transaction(engine, turns.leave, ticket)


async def _keep_renewing(engine: Engine, ticket: int) -> None:
    while True:
        await asyncio.sleep(_RENEW_EVERY_S)
        with suppress(SQLAlchemyError):
            await _in_transaction(engine, turns.renew, ticket)

"""Takes a call that plans and deploys through its steps, and notices if its caller leaves."""

import asyncio
import time
from contextlib import AsyncExitStack, suppress
from functools import partial

from fastapi import Request
from fastapi.concurrency import run_in_threadpool
from sqlalchemy.exc import SQLAlchemyError

from app.api.common.bodies import JsonBody
from app.api.common.calling import Caller
from app.api.common.errors import unavailable
from app.api.common.turns import in_transaction, turn
from app.services import workload
from app.services.deployments import DeploymentRequest
from app.services.jobs import find_job
from app.services.one_call import calls, planning, settling
from app.services.one_call.calls import Call, Planned, Retry
from app.services.schemas import Json
from app.store.tables import FINAL_STATUSES

MOST_RACES = 20
MOST_ATTEMPTS = 200  # with those that leave out a change, or make room for a held one
MOST_QUEUED_S = 60.0
_NOTIFY_AFTER_S = 0.1  # by then a worker for urgent jobs has taken it, if one is free
_LOOK_EVERY_S = 0.5


class OneCall:
    def __init__(self, caller: Caller, request: Request, body: JsonBody[DeploymentRequest]) -> None:
        self._caller = caller
        self._engine = caller.context.engine
        self._request = request
        self._state = request.app.state
        self._body = body
        self._has_left = False
        self._open: Planned | None = None

    async def run(self, call: Call) -> Json:
        """Calls on one lineage take turns, as all but one would plan in vain. So do those that lose a race."""
        async with AsyncExitStack() as stack:
            stack.callback(asyncio.create_task(self._notice_leaving()).cancel)
            if call.lineage_id:
                await stack.enter_async_context(turn(self._engine, call.lineage_id, self._check))
            races = 0
            for attempt in range(MOST_ATTEMPTS):
                self._check()
                planned = await self._caller.call(
                    planning.plan, self._body, call, is_heavy=workload.has_large_plan
                )
                if isinstance(planned, Json):
                    return planned
                outcome = await self._attempt(call, planned)
                if isinstance(outcome, Json):
                    return outcome
                races += outcome.call == call
                call, refusal = outcome.call, outcome.cause
                if races == MOST_RACES:
                    break
                if not attempt:
                    await stack.enter_async_context(turn(self._engine, planned.topology_id, self._check))
            raise refusal

    async def _attempt(self, call: Call, planned: Planned) -> Json | Retry:
        self._open = planned
        try:
            await self._await_job(planned.job_id)
            outcome: Json | Retry = await self._caller.call(
                settling.settle,
                call,
                planned,
                is_heavy=lambda context, _: workload.has_large_outcome(context, planned.job_id),
            )
            return outcome
        finally:
            await self._abandon()

    async def _await_job(self, job_id: str) -> None:
        read = partial(run_in_threadpool, find_job, self._caller.context, job_id)
        deadline = time.monotonic() + MOST_QUEUED_S
        self._check()
        job = await self._state.watcher.read_when_ended(read, _NOTIFY_AFTER_S)
        if job.status == "queued":
            await run_in_threadpool(self._state.broker.notify, job_id)
        while job.status not in FINAL_STATUSES:
            self._check()
            if job.status == "queued" and time.monotonic() > deadline:
                detail = (
                    f"no worker took the job within {MOST_QUEUED_S:g} s, and nothing is reserved; try again"
                )
                raise unavailable("busy", detail)
            job = await self._state.watcher.read_when_ended(read, _LOOK_EVERY_S)
        if self._has_left:
            self._check()

    def _check(self) -> None:
        if self._has_left or self._state.watcher.is_closed:
            cause = "the caller has left" if self._has_left else "the server is stopping"
            raise unavailable("call_interrupted", f"{cause}, and nothing is reserved; try again")

    async def _notice_leaving(self) -> None:
        while (await self._request.receive())["type"] != "http.disconnect":
            pass
        self._has_left = True
        await self._abandon()

    async def _abandon(self) -> None:
        """After a reservation it changes nothing. Without a database there can be none."""
        if self._open:
            with suppress(SQLAlchemyError):
                await in_transaction(self._engine, calls.abandon, self._open)

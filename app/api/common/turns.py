"""Waiting for a turn without holding a thread."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from typing import Any, TypeVar

from fastapi.concurrency import run_in_threadpool
from sqlalchemy import Engine
from sqlalchemy.exc import SQLAlchemyError

from app.api.common.errors import unavailable
from app.store import turns

MOST_AHEAD = 256
_POLL_S = 0.005  # for each call that is ahead
_LONGEST_POLL_S = 0.5
_RENEW_EVERY_S = turns.TICKET_LIFE.total_seconds() / 3

Result = TypeVar("Result")


async def in_transaction(engine: Engine, step: Callable[..., Result], *arguments: Any) -> Result:
    def run() -> Result:
        with engine.begin() as connection:
            return step(connection, *arguments)

    return await run_in_threadpool(run)


@asynccontextmanager
async def turn(engine: Engine, queue: str, check: Callable[[], None]) -> AsyncIterator[None]:
    """First come, first served. `check` raises if the wait is to end."""
    ticket = await in_transaction(engine, turns.join, queue)
    renewing = asyncio.create_task(_keep_renewing(engine, ticket))
    try:
        while ahead := await in_transaction(engine, turns.count_ahead, queue, ticket):
            if ahead >= MOST_AHEAD:
                raise unavailable("busy", f"{ahead} calls are ahead of this one; try again shortly")
            await asyncio.sleep(min(ahead * _POLL_S, _LONGEST_POLL_S))
            check()
        yield
    finally:
        renewing.cancel()
        with suppress(SQLAlchemyError):  # it expires
            await in_transaction(engine, turns.leave, ticket)


async def _keep_renewing(engine: Engine, ticket: int) -> None:
    while True:
        await asyncio.sleep(_RENEW_EVERY_S)
        with suppress(SQLAlchemyError):
            await in_transaction(engine, turns.renew, ticket)

"""Lets calls that deploy wait for each other in first-come order, without holding a thread."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from typing import Any, TypeVar

from anyio import to_thread
from sqlalchemy import Engine
from sqlalchemy.exc import SQLAlchemyError

from app.services.errors import UnavailableError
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

    return await to_thread.run_sync(run)


@asynccontextmanager
async def turn(engine: Engine, queue: str, check: Callable[[], None]) -> AsyncIterator[None]:
    """Waits until this call is the first in a queue. `check` is called while it waits, and raises to end the wait."""
    ticket = await in_transaction(engine, turns.join, queue)
    renewing = asyncio.create_task(_keep_renewing(engine, ticket))
    try:
        while ahead := await in_transaction(engine, turns.count_ahead, queue, ticket):
            if ahead >= MOST_AHEAD:
                raise UnavailableError("busy", f"{ahead} calls are ahead of this one; try again shortly")
            await asyncio.sleep(min(ahead * _POLL_S, _LONGEST_POLL_S))
            check()
        yield
    finally:
        renewing.cancel()
        with suppress(SQLAlchemyError):  # the ticket expires by itself
            await in_transaction(engine, turns.leave, ticket)


async def _keep_renewing(engine: Engine, ticket: int) -> None:
    while True:
        await asyncio.sleep(_RENEW_EVERY_S)
        with suppress(SQLAlchemyError):
            await in_transaction(engine, turns.renew, ticket)

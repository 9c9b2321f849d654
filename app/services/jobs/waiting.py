"""Lets any number of calls wait for jobs to end. They share one query, and none of them holds a thread."""

import asyncio
import logging
from functools import partial
from typing import Any

from anyio import to_thread
from sqlalchemy import Row
from sqlalchemy.exc import SQLAlchemyError

from app.services.context import Context
from app.services.jobs.status import find_job
from app.store.jobs import get_job, unfinished_among
from app.store.tables import FINAL_STATUSES

POLL_S = 0.02
RETRY_S = 1.0
READS_AT_ONCE = 2
LAST_READ_S = 0.5

logger = logging.getLogger(__name__)


class JobWatcher:
    """Polls the database for ended jobs, but only while some call is waiting."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._engine = context.engine
        # Many waits end at once. Reading only a few jobs at a time leaves threads free for other calls.
        self._turn = asyncio.Semaphore(READS_AT_ONCE)
        self._waiters: dict[asyncio.Event, str] = {}
        self._poller: asyncio.Task[None] | None = None
        self._last_read: asyncio.Task[None] | None = None
        self._last_seen: dict[str, Row[Any]] = {}

    @property
    def is_closed(self) -> bool:
        return self._last_read is not None

    def close(self) -> None:
        """Ends all present and future waits, because the server is stopping."""
        self._last_read = asyncio.create_task(self._read_last(set(self._waiters.values())))
        for ended in self._waiters:
            ended.set()

    async def read_when_ended(
        self, job_id: str, timeout_s: float, *, of_rebalancing: bool = False
    ) -> Row[Any]:
        """Returns a job's row once the job has ended, the time is up, or the watcher is closed."""
        job = await self._read(job_id, of_rebalancing)
        if job.status in FINAL_STATUSES:
            return job
        await self._wait(job.id, timeout_s)
        if self.is_closed:
            return await self._as_last_seen(job)
        return await self._read(job_id, of_rebalancing)

    async def _read(self, job_id: str, of_rebalancing: bool) -> Row[Any]:
        async with self._turn:
            return await to_thread.run_sync(
                partial(find_job, self._context, job_id, of_rebalancing=of_rebalancing)
            )

    async def _as_last_seen(self, job: Row[Any]) -> Row[Any]:
        """Returns the job as it was when the watcher closed, or as given if the database did not answer in time."""
        assert self._last_read is not None
        await asyncio.shield(self._last_read)
        return self._last_seen.get(job.id, job)

    async def _wait(self, job_id: str, timeout_s: float) -> None:
        if self.is_closed:
            return
        ended = asyncio.Event()
        self._waiters[ended] = job_id
        if self._poller is None or self._poller.done():
            self._poller = asyncio.create_task(self._poll())
        try:
            await asyncio.wait_for(ended.wait(), timeout_s)
        except TimeoutError:
            pass
        finally:
            del self._waiters[ended]

    async def _poll(self) -> None:
        while waiters := dict(self._waiters):
            try:
                # On asyncio's threads, so that it never queues behind the calls' own work.
                unfinished = await asyncio.to_thread(self._unfinished, set(waiters.values()))
            except SQLAlchemyError as error:
                logger.warning("can't see whether jobs have ended: %s", error)
                await asyncio.sleep(RETRY_S)
                continue
            for ended, job_id in waiters.items():
                if job_id not in unfinished:
                    ended.set()
            await asyncio.sleep(POLL_S)

    async def _read_last(self, job_ids: set[str]) -> None:
        """Reads each awaited job once, however many calls wait for it."""

        def read() -> None:
            with self._engine.connect() as connection:
                for job_id in job_ids:
                    if job := get_job(connection, job_id):
                        self._last_seen[job_id] = job

        try:
            if job_ids:
                await asyncio.wait_for(asyncio.to_thread(read), LAST_READ_S)
        except (SQLAlchemyError, TimeoutError) as error:
            logger.warning("waiting calls get their jobs as last read: %r", error)

    def _unfinished(self, job_ids: set[str]) -> set[str]:
        with self._engine.connect() as connection:
            return unfinished_among(connection, job_ids)

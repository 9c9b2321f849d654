"""Lets any number of calls wait for jobs to end, with one query between them and no thread each."""

import asyncio
import logging

from sqlalchemy import Engine
from sqlalchemy.exc import SQLAlchemyError

from app.store.jobs import unfinished_among

POLL_S = 0.02
RETRY_S = 1.0
READS_AT_ONCE = 2

logger = logging.getLogger(__name__)


class JobWatcher:
    """Polls only while somebody waits."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        # Waiting calls come and go in crowds. If they read in turns, no other call queues behind them all.
        self.turn = asyncio.Semaphore(READS_AT_ONCE)
        self._waiters: dict[asyncio.Event, str] = {}
        self._poller: asyncio.Task[None] | None = None

    async def wait(self, job_id: str, timeout_s: float) -> None:
        """Return when the job has ended or the time is up."""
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

    def _unfinished(self, job_ids: set[str]) -> set[str]:
        with self._engine.connect() as connection:
            return unfinished_among(connection, job_ids)

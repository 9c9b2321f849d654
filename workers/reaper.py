"""Recovers jobs whose worker or message was lost. Every worker does this, and any number may do so at once."""

import logging
import math
import threading
from datetime import timedelta
from itertools import takewhile

from sqlalchemy import Engine

from app.broker import Broker
from app.logs import job_context
from app.settings import Settings
from app.store import events, queue, retention
from app.store.columns import now
from workers.outages import Outage

ROUND_EVERY_S = 1.0
NOTIFY_AGAIN_AFTER_S = 3.0
PURGE_EVERY_S = 10.0
_FEWEST_ROUNDS = 3  # a stall may begin after one round and end before the next
_MOST_ROUNDS = 8  # enough for a worker to time out on a connection and make another
_BETWEEN_BATCHES_S = 0.2
_MOST_NOTIFICATIONS = 500  # in one round, which must stay short

logger = logging.getLogger(__name__)


class LeaseReaper:
    """Recovers the jobs of workers that did not renew their leases although the database was writable.

    An expired lease is not enough, as the database may have stalled or been unreachable. The reaper must itself find
    the lease overdue, and writable, in several rounds. A stall of any length counts as one round at most. Counting
    starts when half the lease is over, so it adds no delay for the job of a dead worker.
    """

    def __init__(self, engine: Engine, settings: Settings) -> None:
        self._engine = engine
        self._max_attempts = settings.max_attempts
        self._half_lease_s = settings.lease_s / 2
        rounds = math.ceil(self._half_lease_s / ROUND_EVERY_S)
        self._rounds_needed = min(max(rounds, _FEWEST_ROUNDS), _MOST_ROUNDS)
        self._rounds_overdue: dict[queue.LeasePeriod, int] = {}

    def reap(self) -> None:
        """Runs one round of recovering jobs. The caller waits `ROUND_EVERY_S` between rounds."""
        with self._engine.begin() as connection:
            overdue = queue.lock_expiring(connection, self._half_lease_s)
            rounds = {period: self._rounds_overdue.get(period, 0) + 1 for period in overdue}
            abandoned = [period.job_id for period in overdue if rounds[period] >= self._rounds_needed]
            reaped = queue.reap_expired(connection, abandoned, self._max_attempts) if abandoned else {}
        self._rounds_overdue = rounds
        for job_id, status in reaped.items():
            with job_context(job_id):
                logger.warning("job %s lost its worker and is now %s", job_id, status)


def keep_purging(engine: Engine, settings: Settings, done: threading.Event) -> None:
    outage = Outage("delete what is past the retention age")
    while not done.is_set():
        deleted = 0
        with outage:
            events.number_committed(engine)  # so that the first reader after a long time has little to do
            with engine.begin() as connection:
                deleted = len(retention.purge(connection, settings))
                deleted += events.delete_older(
                    connection, now() - timedelta(days=settings.event_retention_days)
                )
        done.wait(_BETWEEN_BATCHES_S if deleted else PURGE_EVERY_S)


def notify_again(engine: Engine, broker: Broker, patience_s: float = NOTIFY_AGAIN_AFTER_S) -> None:
    backlog = broker.backlog()
    if backlog is None:
        return
    with engine.connect() as connection:
        job_ids = queue.lacking_a_message(connection, backlog, patience_s)
    if notified := list(takewhile(broker.notify, job_ids[:_MOST_NOTIFICATIONS])):
        with engine.begin() as connection:
            queue.mark_notified(connection, notified)

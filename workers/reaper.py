"""Recovers jobs whose worker or message was lost. Every worker reaps, and any number may do so at once."""

import logging
import threading
from itertools import takewhile

from sqlalchemy import Engine

from app.broker import Broker
from app.logs import job_context
from app.settings import Settings
from app.store import queue, retention
from workers.outages import Outage

RING_AGAIN_AFTER_S = 3.0
PURGE_EVERY_S = 10.0
_BETWEEN_BATCHES_S = 0.2
_MOST_RINGS = 500  # in one round, which must stay short

logger = logging.getLogger(__name__)


def reap_leases(engine: Engine, max_attempts: int) -> None:
    with engine.begin() as connection:
        reaped = queue.reap_expired(connection, max_attempts)
    for job_id, status in reaped.items():
        with job_context(job_id):
            logger.warning("job %s lost its worker and is now %s", job_id, status)


def keep_purging(engine: Engine, settings: Settings, done: threading.Event) -> None:
    outage = Outage("delete what is past the retention age")
    while not done.is_set():
        deleted: list[str] = []
        with outage, engine.begin() as connection:
            deleted = retention.purge(connection, settings)
        done.wait(_BETWEEN_BATCHES_S if deleted else PURGE_EVERY_S)


def ring_again(engine: Engine, broker: Broker, patience_s: float = RING_AGAIN_AFTER_S) -> None:
    backlog = broker.backlog()
    if backlog is None:
        return
    with engine.connect() as connection:
        unheard = queue.needing_a_ring(connection, backlog, patience_s)
    if rung := list(takewhile(broker.ring, unheard[:_MOST_RINGS])):
        with engine.begin() as connection:
            queue.mark_rung(connection, rung)

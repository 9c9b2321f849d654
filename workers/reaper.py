"""Recovers jobs whose worker or message was lost. Every worker reaps, and any number may do so at once."""

import logging
from itertools import takewhile

from sqlalchemy import Engine

from app.broker import Broker
from app.store import queue

RING_AGAIN_AFTER_S = 3.0
_MOST_RINGS = 500  # in one round, which must stay short

logger = logging.getLogger(__name__)


def reap_leases(engine: Engine, max_attempts: int) -> None:
    with engine.begin() as connection:
        reaped = queue.reap_expired(connection, max_attempts)
    for job_id, status in reaped.items():
        logger.warning("job %s lost its worker and is now %s", job_id, status)


def ring_again(engine: Engine, broker: Broker, patience_s: float = RING_AGAIN_AFTER_S) -> None:
    backlog = broker.backlog()
    if backlog is None:
        return
    with engine.connect() as connection:
        unheard = queue.needing_a_ring(connection, backlog, patience_s)
    if rung := list(takewhile(broker.ring, unheard[:_MOST_RINGS])):
        with engine.begin() as connection:
            queue.mark_rung(connection, rung)

"""The doorbell that wakes Celery workers. Jobs live in the database, so a lost message loses nothing."""

import logging
from typing import Any

QUEUE = "chainplace"
TASK = "chainplace.run_job"
TIMEOUT_S = 1.0

logger = logging.getLogger(__name__)


class Broker:
    """Redis at `url`. With no URL there is nobody to ring, as the workers poll the database."""

    def __init__(self, url: str | None) -> None:
        self._celery = _sender(url) if url else None

    def ring(self, job_id: str) -> bool:
        """Tell the workers that a job waits, and return whether a message went out. Never raises."""
        if self._celery is None:
            return False
        try:
            with self._celery.connection_for_write() as connection:
                self._celery.send_task(
                    TASK, args=[job_id], queue=QUEUE, connection=connection, retry=False, ignore_result=True
                )
        except Exception as error:
            logger.warning("job %s waits for the broker to come back: %s", job_id, error)
            return False
        return True

    def backlog(self) -> int | None:
        """How many messages no worker has taken yet, or None if no broker answers."""
        if self._celery is None:
            return None
        try:
            with self._celery.connection_for_write() as connection:
                return int(connection.default_channel.client.llen(QUEUE))
        except Exception as error:
            logger.debug("the broker does not answer: %s", error)
            return None

    def is_up(self) -> bool:
        return self.backlog() is not None


def celery_for(url: str) -> Any:
    from celery import Celery  # slow to import, and the embedded default never needs it

    celery = Celery("chainplace", broker=url, set_as_current=False)
    # Unlike `broker`, these two win over a CELERY_BROKER_URL that is meant for another program.
    celery.conf.update(broker_read_url=url, broker_write_url=url)
    return celery


def _sender(url: str) -> Any:
    """A Celery client that gives up at once: the reaper rings again for what could not be sent."""
    celery = celery_for(url)
    celery.conf.broker_connection_timeout = TIMEOUT_S
    celery.conf.broker_transport_options = {
        "max_retries": 0,
        "socket_timeout": TIMEOUT_S,
        "socket_connect_timeout": TIMEOUT_S,
    }
    return celery

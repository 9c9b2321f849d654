"""Tells Celery workers that a job waits. Jobs live in the database, so a lost message loses nothing."""

import logging
import ssl
from collections.abc import Callable, Iterator
from typing import Any

from app.broker_tls import verifying

QUEUE = "chainplace"
TASK = "chainplace.run_job"
TIMEOUT_S = 1.0
# A list that never exists. Redis refuses a push or a pop on it as it would on the queue, and else does nothing.
_PROBE = f"{QUEUE}.probe"

logger = logging.getLogger(__name__)


class Broker:
    """Redis at `url`. With no URL there is nobody to notify, as the workers poll the database.

    No method raises. A trouble is logged when it starts and when it ends.
    """

    def __init__(self, url: str | None) -> None:
        self._celery: Any = _sender(url) if url else None
        self._logged_trouble: str | None = None

    def notify(self, job_id: str) -> bool:
        """Tell the workers that a job waits, and return whether a message went out."""

        def send(connection: Any) -> None:
            self._celery.send_task(
                TASK, args=[job_id], queue=QUEUE, connection=connection, retry=False, ignore_result=True
            )

        return self._attempt(send) is None

    def backlog(self) -> int | None:
        """How many messages no worker has taken yet, or None if the broker would take no more."""
        lengths: list[int] = []

        def measure(connection: Any) -> None:
            _push_nothing(connection)
            lengths.append(connection.default_channel.client.llen(QUEUE))

        return None if self._attempt(measure) else lengths[0]

    def trouble(self) -> str | None:
        """Why the broker would take no message now, in words that any caller may read; None if it would."""
        return self._attempt(_push_nothing)

    def is_up(self) -> bool:
        return self.trouble() is None

    def hands_out_messages(self) -> bool:
        """Whether a worker could take a message. A Redis that is merely full allows that."""
        return self._attempt(lambda connection: connection.default_channel.client.rpop(_PROBE)) is None

    def _attempt(self, step: Callable[[Any], object]) -> str | None:
        """Do `step` on a new connection, and return the trouble if it fails."""
        if self._celery is None:
            return "no broker is set"
        try:
            with self._celery.connection_for_write() as connection:
                step(connection)
        except Exception as error:
            trouble = _describe(error)
            if trouble != self._logged_trouble:
                logger.warning("%s", trouble if str(error) in trouble else f"{trouble}: {error}")
            self._logged_trouble = trouble
            return trouble
        if self._logged_trouble:
            logger.info("the broker is back")
        self._logged_trouble = None
        return None


def celery_for(url: str) -> Any:
    from celery import Celery  # slow to import, and the embedded default never needs it
    from kombu import Queue

    url = ";".join(map(verifying, url.split(";")))  # Celery reads what follows a semicolon as another URL
    celery = Celery("chainplace", broker=url, set_as_current=False)
    # Unlike `broker`, these two win over a CELERY_BROKER_URL that is meant for another program.
    celery.conf.update(broker_read_url=url, broker_write_url=url)
    # A list needs no declaring, and that write would keep a worker from draining a Redis that is full.
    celery.conf.update(task_queues=[Queue(QUEUE, no_declare=True)], task_default_queue=QUEUE)
    return celery


def _sender(url: str) -> Any:
    """A Celery client that gives up at once: the reaper sends again what could not be sent."""
    celery = celery_for(url)
    celery.conf.broker_connection_timeout = TIMEOUT_S
    celery.conf.broker_transport_options = {
        "max_retries": 0,
        "socket_timeout": TIMEOUT_S,
        "socket_connect_timeout": TIMEOUT_S,
    }
    return celery


def _push_nothing(connection: Any) -> None:
    connection.default_channel.client.lpushx(_PROBE, "")


def _describe(error: BaseException) -> str:
    """It names no host, unlike most errors' own text."""
    from redis.exceptions import AuthenticationError, NoPermissionError, ResponseError

    for cause in _causes(error):
        if isinstance(cause, ssl.SSLCertVerificationError):
            return "the broker's certificate is not trusted"
        if isinstance(cause, AuthenticationError | NoPermissionError):
            return "the broker refuses this user or password"
        if isinstance(cause, ResponseError):
            return f"the broker refuses writes: {cause}"
    return "the broker does not answer"


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__

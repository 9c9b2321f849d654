"""A worker that Celery feeds: a parent that listens to the broker, and forked children that solve."""

import logging
import time
from collections.abc import Callable
from itertools import count
from typing import Any

from celery import signals
from celery.utils.log import get_multiprocessing_logger
from celery.worker.consumer import Consumer
from celery.worker.state import maybe_shutdown
from kombu.exceptions import OperationalError

from app.broker import QUEUE, TASK, celery_for
from workers.outages import Outage
from workers.worker import Worker

RECONNECT_EVERY_S = 1.0

logger = logging.getLogger(__name__)


class _EagerConsumer(Consumer):  # type: ignore[misc]
    """Comes back within a second of the broker. Celery alone backs off to 30 s, and has no setting for it."""

    def ensure_connected(self, connection: Any) -> Any:
        for tries in count():
            try:
                connection.ensure_connection(max_retries=0)
                break
            except OperationalError as error:
                if tries == 0:
                    logger.warning("waiting for the broker: %s", error)
            maybe_shutdown()
            time.sleep(RECONNECT_EVERY_S)
        return super().ensure_connected(connection)


def consume(worker: Worker, broker_url: str) -> int:
    """Run jobs as their messages come, until SIGTERM or Ctrl-C. Returns the exit status."""
    # Children inherit the kernels, so a replacement is ready at once. Threads and database connections
    # don't survive a fork, so only the children have any.
    worker.prepare()
    _on(signals.setup_logging, _keep_our_log_format)
    _on(signals.worker_process_init, worker.go_live)
    _on(signals.worker_shutting_down, worker.stop)
    _on(signals.worker_process_shutdown, worker.retire)
    consumer = _create_app(worker, broker_url).Worker(
        pool="prefork",
        consumer_cls=_EagerConsumer,
        concurrency=worker.settings.concurrency,
        queues=[QUEUE],
        quiet=True,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    consumer.start()
    return 0 if worker.is_stopping() else int(consumer.exitcode or 0)  # Celery takes Ctrl-C for a failure


def _create_app(worker: Worker, broker_url: str) -> Any:
    celery = celery_for(broker_url)
    celery.conf.update(
        task_acks_late=True,
        task_reject_on_worker_lost=True,
        task_ignore_result=True,
        worker_prefetch_multiplier=1,  # a busy worker leaves the next message to an idle one
        worker_enable_remote_control=False,
        worker_redirect_stdouts=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,  # a job needs only the database
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        # With emulated acks, one that fails while Redis is down keeps the worker's only slot for ever. The
        # reaper, not the broker, brings back the jobs of a worker that died.
        broker_transport_options={
            "socket_keepalive": True,
            "socket_connect_timeout": 5,
            "ack_emulation": False,
        },
    )

    def run_job(job_id: str) -> None:
        with Outage(f"run job {job_id}"):  # the reaper rings for it again
            worker.run(job_id)

    celery.task(run_job, name=TASK, shared=False)
    return celery


def _keep_our_log_format() -> None:
    """Any receiver keeps Celery from replacing it. The pool's reports of dead children would bypass it."""
    get_multiprocessing_logger().propagate = True


def _on(signal: Any, action: Callable[[], None]) -> None:
    signal.connect(lambda **_: action(), weak=False)

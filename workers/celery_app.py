"""Runs a worker under Celery. The parent process listens to the broker, and its forked children run the jobs."""

import mmap
import threading
import time
import warnings
from collections.abc import Callable
from typing import Any

from celery import signals
from celery.concurrency.asynpool import AsynPool
from celery.concurrency.prefork import TaskPool
from celery.exceptions import CPendingDeprecationWarning
from celery.utils.log import get_multiprocessing_logger
from celery.worker.consumer import Consumer
from celery.worker.state import maybe_shutdown
from kombu.exceptions import OperationalError

from app.broker import QUEUE, TASK, Broker, celery_for
from workers.idleness import IdleWatch
from workers.outages import Outage
from workers.worker import Worker

RECONNECT_EVERY_S = 1.0
SILENCE_S = 5  # a broker connection is given up after this much silence

_reconnect_wanted = mmap.mmap(-1, 1)  # a byte that the parent shares with its forked children


class ChildPool(AsynPool):  # type: ignore[misc]
    def destroy_queues(self, queues: Any, proc: Any) -> Any:
        """Forgets a dead child's pipe for results, which Celery closes but keeps listed under its file descriptor.

        After a reconnect Celery would listen there again. The descriptor may by then belong to another child's pipe for
        jobs, or to a socket, from which the parent would take bytes.
        """
        for number in [number for number, owner in self._fileno_to_outq.items() if owner is proc]:
            del self._fileno_to_outq[number]
        return super().destroy_queues(queues, proc)


class _Prefork(TaskPool):  # type: ignore[misc]
    Pool = ChildPool


class _EagerConsumer(Consumer):  # type: ignore[misc]
    """Reconnects within a second of the broker's return. Celery would back off to 30 s, and has no setting for it."""

    def ensure_connected(self, connection: Any) -> Any:
        broker = Broker(self.app.conf.broker_read_url)
        while not (broker.hands_out_messages() and _connects(connection)):
            maybe_shutdown()
            time.sleep(RECONNECT_EVERY_S)
        # Celery would put the messages of running jobs back as it disconnects, or else dump them in a file.
        connection.default_channel.do_restore = False
        return super().ensure_connected(connection)

    def register_with_event_loop(self, hub: Any) -> None:
        super().register_with_event_loop(hub)
        _reconnect_wanted[0] = False
        hub.call_repeatedly(RECONNECT_EVERY_S, _reconnect_if_wanted)


def _connects(connection: Any) -> bool:
    try:
        connection.ensure_connection(max_retries=0)
    except OperationalError:
        return False
    return True


def _ask_to_reconnect() -> None:
    _reconnect_wanted[0] = True


def _reconnect_if_wanted() -> None:
    """Drops the broker connection on request. Celery then counts its free slots again, and running jobs continue."""
    if _reconnect_wanted[0]:
        raise ConnectionAbortedError("a process gets no jobs over it")


def consume(worker: Worker, broker_url: str) -> int:
    """Runs jobs as their messages arrive, until SIGTERM or Ctrl-C. Returns the exit status."""
    idle_watch = IdleWatch(_ask_to_reconnect)
    celery = _create_app(worker, idle_watch, broker_url)  # first, as it refuses a bad URL
    # Children inherit the kernels, so a replacement is ready at once. Threads and database connections
    # don't survive a fork, so only the children have any.
    worker.prepare()
    _on(signals.setup_logging, _keep_our_log_format)
    _on(signals.worker_process_init, worker.go_live)
    _on(signals.worker_process_init, lambda: _start_checking(idle_watch, worker))
    _on(signals.worker_shutting_down, worker.stop)
    _on(signals.worker_process_shutdown, worker.retire)
    consumer = celery.Worker(
        pool=_Prefork,
        consumer_cls=_EagerConsumer,
        concurrency=worker.settings.concurrency,
        queues=[QUEUE],
        quiet=True,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    # At each lost connection, Celery would advise cancelling the jobs that run. It has set its own filter by now.
    warnings.filterwarnings("ignore", r"\s*In Celery 5\.1", CPendingDeprecationWarning)
    consumer.start()
    return 0 if worker.is_stopping() else int(consumer.exitcode or 0)  # Celery treats Ctrl-C as a failure


def _start_checking(idle_watch: IdleWatch, worker: Worker) -> None:
    arguments = (worker.engine, worker.is_stopping)
    threading.Thread(target=idle_watch.keep_checking, args=arguments, name="idle watch", daemon=True).start()


def _create_app(worker: Worker, idle_watch: IdleWatch, broker_url: str) -> Any:
    celery = celery_for(broker_url)
    celery.conf.update(
        task_acks_late=True,
        # A rejection writes to Redis before it frees the slot, which is lost for ever if that fails. The
        # reaper, not the broker, brings back the job of a process that died.
        task_reject_on_worker_lost=False,
        task_ignore_result=True,
        worker_prefetch_multiplier=1,  # a busy worker leaves the next message to an idle one
        worker_disable_prefetch=True,  # the same, also after a reconnect; new in Celery 5.6
        worker_enable_prefetch_count_reduction=False,  # it would block slots after their jobs have ended
        worker_enable_remote_control=False,
        worker_redirect_stdouts=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,  # a job needs only the database
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,  # a Redis that refuses a command does not end the worker
        broker_transport_options={
            "ack_emulation": False,  # an emulated ack is a write too
            "socket_keepalive": True,
            "socket_connect_timeout": SILENCE_S,
            "socket_timeout": SILENCE_S,
            "health_check_interval": SILENCE_S,
        },
    )

    def run_job(job_id: str) -> None:
        with idle_watch.busy(), Outage(f"run job {job_id}"):  # the reaper sends another message
            worker.run_next()  # a message stands for any one job, so that higher priorities go first

    celery.task(run_job, name=TASK, shared=False)
    return celery


def _keep_our_log_format() -> None:
    """Keeps the log format. Celery leaves it alone if this signal has a receiver, except in the pool's logger."""
    get_multiprocessing_logger().propagate = True


def _on(signal: Any, action: Callable[[], None]) -> None:
    signal.connect(lambda **_: action(), weak=False)

"""The life cycle of a worker process, whether Celery sends it jobs or it polls the database."""

import gc
import logging
import mmap
import threading
import time
from collections.abc import Callable

from sqlalchemy import Connection

from app.broker import Broker
from app.kinds import all_kernels
from app.settings import Settings
from app.store import database, queue, schema, workers
from workers import reaper
from workers.outages import Outage, end_stalled_transactions
from workers.run import run_job
from workers.spare_time import SpareTimeCompiler

UPKEEP_EVERY_S = reaper.ROUND_EVERY_S

Choose = Callable[[Connection], str | None]

logger = logging.getLogger(__name__)


class Worker:
    """One worker. Call `prepare`, `go_live`, `run_next` for each job, and `retire`. Fork it only after `prepare`."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.engine = database.connect(settings.database_url)
        end_stalled_transactions(self.engine, settings.lease_s)
        # A byte that forked children share. It needs no lock, so a signal handler may set it.
        self._stop_flag = mmap.mmap(-1, 1)
        self._retired = threading.Event()
        self._compiler = SpareTimeCompiler()
        self._upkeep: threading.Thread | None = None

    def prepare(self) -> None:
        """Loads the cached kernels and waits for the database. It leaves no thread or connection open."""
        logger.info("loading the solvers")
        if missing := sum(not kernel.load() for kernel in all_kernels()):
            logger.info("%d kernels are not compiled yet; a job will wait for those that it needs", missing)
        self._await_schema()
        self.engine.dispose()
        gc.freeze()  # what is loaded stays, and sweeping it would slow each full collection and the exit

    def go_live(self) -> None:
        """Starts the threads that report this process as live, recover lost jobs, and compile while it is idle."""
        self._upkeep = threading.Thread(target=self._keep_up, name="upkeep", daemon=True)
        self._upkeep.start()
        # The purge has a thread of its own, as a long one must not hold up the reports.
        arguments = (self.engine, self.settings, self._retired)
        threading.Thread(target=reaper.keep_purging, args=arguments, name="purge", daemon=True).start()
        self._compiler.start(all_kernels())
        logger.info("worker %s is ready", workers.local_id())

    def run_next(self, choose: Choose = queue.oldest_queued) -> bool:
        """Runs one queued job, and returns whether there was one."""
        while not self.is_stopping():
            with self.engine.connect() as connection:
                job_id = choose(connection)
            if job_id is None:
                break
            with self._compiler.paused():
                if run_job(self.engine, self.settings, job_id, self.is_stopping, watched=True):
                    return True
        return False

    def stop(self) -> None:
        """Makes the worker take no more jobs, and return its running job to the queue."""
        self._stop_flag[0] = 1

    def is_stopping(self) -> bool:
        return bool(self._stop_flag[0])

    def retire(self) -> None:
        self._retired.set()
        self._compiler.end()
        if self._upkeep:
            self._upkeep.join(UPKEEP_EVERY_S)
        with Outage("sign off"), self.engine.begin() as connection:
            workers.forget(connection, workers.local_id())

    def _await_schema(self) -> None:
        outage = Outage("reach the database")
        warned = False
        while True:
            with outage:
                if schema.is_migrated(self.engine):
                    return
                if not warned:
                    logger.warning(
                        "the database's tables are not this version's; waiting for `chainplace migrate`"
                    )
                    warned = True
            time.sleep(UPKEEP_EVERY_S)

    def _keep_up(self) -> None:
        broker = Broker(self.settings.broker_url)
        leases = reaper.LeaseReaper(self.engine, self.settings)
        outage = Outage("report to the database")
        while not self._retired.is_set():
            with outage:
                with self.engine.begin() as connection:
                    workers.report_live(connection, workers.local_id())
                leases.reap()
                reaper.notify_again(self.engine, broker)
                with self.engine.begin() as connection:
                    workers.forget_silent(connection)
            self._retired.wait(UPKEEP_EVERY_S)

"""Keeps a worker's lease on a job while the solver runs."""

import math
import threading
import time
from contextvars import copy_context
from typing import Self

from sqlalchemy import Engine

from app.store import queue
from solvers.search.front import Progress
from workers.outages import RETRY_EVERY_S, Outage

CHECK_EVERY_S = 0.05
PROGRESS_EVERY_S = 0.25
RENEWALS_PER_LEASE = 5


class Lease:
    """Runs a thread that renews a job's lease, writes its progress, and checks whether it was cancelled.

    The solver touches only `progress` and `claim_state`, so it never waits for the database.
    """

    def __init__(self, engine: Engine, claim: queue.Claim, lease_s: float) -> None:
        self.progress: Progress | queue.Compiling = Progress(0.0, 0, 0)
        self.fraction = 0.0
        self.claim_state: queue.ClaimState = "held"
        self._engine = engine
        self._claim = claim
        self._lease_s = lease_s
        self._written: Progress | queue.Compiling = self.progress
        self._written_at = -math.inf  # the claim's commit may have stalled for most of the lease
        self._done = threading.Event()

    def __enter__(self) -> Self:
        threading.Thread(target=copy_context().run, args=(self._keep,), name="lease", daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._done.set()

    def report(self, progress: Progress) -> None:
        self.progress = progress
        self.fraction = progress.fraction

    def report_compiling(self, done: int, total: int) -> None:
        self.progress = queue.Compiling(done, total)

    def _keep(self) -> None:
        outage = Outage(f"renew the lease of job {self._claim.job_id}")
        while self.claim_state != "lost" and not self._done.wait(
            RETRY_EVERY_S if outage.ongoing else CHECK_EVERY_S
        ):
            with outage:
                with self._engine.connect() as connection:
                    self.claim_state = queue.claim_state(connection, self._claim)
                self._renew_if_due()

    def _renew_if_due(self) -> None:
        progress = self.progress
        moment = time.monotonic()
        interval_s = self._lease_s / RENEWALS_PER_LEASE if progress == self._written else PROGRESS_EVERY_S
        if moment - self._written_at >= interval_s:
            with self._engine.begin() as connection:
                queue.renew(connection, self._claim, self._lease_s, progress)
            self._written = progress
            self._written_at = moment

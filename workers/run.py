"""Runs one job: claims it, solves its problem, and stores the front or the plan of a rebalancing."""

import logging
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from sqlalchemy import Connection, Engine
from sqlalchemy.exc import SQLAlchemyError

from app.kinds import KINDS
from app.logs import job_context
from app.services.rebalancings import planning
from app.settings import Settings
from app.store import jobs, queue
from app.store.tables import REBALANCING
from solvers.rebalancing import RebalancingPlan, rebalance
from solvers.rebalancing.solve import rebalancing_kernels
from solvers.search.front import Front, Progress, ShouldStop, SolverError
from solvers.search.niceness import at_low_priority
from solvers.search.scaling import Scale, rescaled
from solvers.validation import InputError
from solvers.warmup import Kernels, prepare
from workers.lease import Lease
from workers.outages import Result, persist
from workers.watchdog import watch

_LONGEST_DETAIL = 2000
_LOST = "is no longer this worker's"
_REFUSED = "the database kept refusing to give the job's problem or take its front; the worker's log says why"

Outcome = TypeVar("Outcome", Front, RebalancingPlan)

logger = logging.getLogger(__name__)


def run_job(
    engine: Engine,
    settings: Settings,
    job_id: str,
    shutting_down: ShouldStop = lambda: False,
    *,
    watched: bool = False,
) -> bool:
    """Runs a job if it is still queued, and returns whether it was.

    Only database errors are raised, and the job is then left to the reaper. With `watched`, this process ends if the
    solver exceeds its memory or its deadline, or does not stop when asked.
    """
    if shutting_down():
        return False
    with engine.begin() as connection:
        claim = queue.claim_job(connection, job_id, settings.lease_s)
    if claim is None:
        return False
    start = time.monotonic()
    with job_context(job_id), Lease(engine, claim, settings.lease_s) as lease:
        logger.info("job %s started (attempt %d)", job_id, claim.attempt)
        attempt = _RebalancingAttempt if claim.kind == REBALANCING else _FrontAttempt
        outcome = attempt(engine, claim, lease, settings, shutting_down, watched).run()
        logger.info("job %s %s after %.2f s", job_id, outcome, time.monotonic() - start)
    return True


class _RefusedError(Exception):
    """The search has shown that the problem has no solution, so another attempt would not help."""

    def __init__(self, code: str, refusal: InputError) -> None:
        self.code = code
        self.detail = "\n".join(error.detail for error in refusal.errors)[:_LONGEST_DETAIL]


@dataclass(frozen=True)
class _Attempt(ABC, Generic[Outcome]):
    """One attempt at a job. A subclass says how its kind of job is solved, and how the outcome is stored."""

    engine: Engine
    claim: queue.Claim
    lease: Lease
    settings: Settings
    shutting_down: ShouldStop
    watched: bool

    def run(self) -> str:
        """Solves the problem and stores the outcome. Returns what happened in words, for the log."""
        try:
            outcome = self._solve()
            return self._store(outcome) if outcome else self.hand_back()
        except SQLAlchemyError:
            if self.claim.attempt < self.settings.max_attempts or self.should_stop():
                raise
            logger.exception("the database refuses job %s", self.claim.job_id)
            return self.fail("worker_lost", _REFUSED)  # the reaper would blame the worker's memory
        except _RefusedError as refusal:
            # A search that was cut short has not shown that there is no plan.
            return self.hand_back() if self.should_stop() else self.fail(refusal.code, refusal.detail)
        except Exception as error:
            logger.exception("job %s raised an error", self.claim.job_id)
            return self.fail(*_explain(error))
        except (SystemExit, KeyboardInterrupt):  # how a signal reaches a Celery child
            self.hand_back()
            raise

    @abstractmethod
    def _solve(self) -> Outcome | None:
        """Returns the outcome, or None if the job was stopped before its search began."""

    @abstractmethod
    def _save(self, connection: Connection, outcome: Outcome) -> bool:
        """Ends the job with its outcome, unless this worker has lost the job. Returns whether it did."""

    def _is_compiled(self, kernels: Kernels) -> bool:
        """Compiles the kernels, which has no time limit. Returns False if the job was stopped meanwhile."""
        return prepare(kernels, self.lease.report_compiling, self.should_stop)

    @contextmanager
    def _searching(self) -> Iterator[None]:
        with (
            watch(self, self.settings, self.claim.solver.get("time_limit_s"))
            if self.watched
            else nullcontext(),
            nullcontext() if self.claim.is_urgent else at_low_priority(),
        ):
            yield

    def should_stop(self) -> bool:
        return self.lease.claim_state != "held" or self.shutting_down()

    def _store(self, outcome: Outcome) -> str:
        cut_short = outcome.stop_reason == "cancelled"
        if cut_short and self._persist(lambda db: queue.claim_state(db, self.claim)) == "held":
            return self.hand_back()  # only this worker asked for the stop
        if not self._persist(lambda db: self._save(db, outcome)):
            return _LOST
        return "was cancelled" if cut_short else "succeeded"

    def fail(self, code: str, detail: str) -> str:
        failed = self._persist(lambda db: queue.fail(db, self.claim, code, detail))
        return f"failed with {code}" if failed else _LOST

    def hand_back(self) -> str:
        # Not retried: the next claim gets the same attempt number, so a retry could cancel that claim.
        with self.engine.begin() as connection:
            status = queue.hand_back(connection, self.claim)
        return {"queued": "went back to the queue", "cancelled": "was cancelled"}.get(status or "", _LOST)

    def _persist(self, step: Callable[[Connection], Result]) -> Result:
        return persist(self.engine, step, self.shutting_down)


class _FrontAttempt(_Attempt[Front]):
    def _solve(self) -> Front | None:
        kind = KINDS.get(self.claim.kind)
        if kind is None:
            raise LookupError(f"this worker has no solver for {self.claim.kind!r} jobs; upgrade it")
        stored, scales = self._persist(self._load)
        options = kind.parse_options(self.claim.solver)
        if not self._is_compiled(kind.kernels_for(stored, options)):
            return None
        threads = self.settings.threads
        with self._searching():
            problem = kind.parse_problem(stored)
            del stored  # as JSON data, it is the largest form of the problem
            try:
                front = kind.solve(
                    problem, options, self.lease.report, should_stop=self.should_stop, threads=threads
                )
            except tuple(kind.refusal_codes) as refusal:
                raise _RefusedError(kind.refusal_codes[type(refusal)], refusal) from None
        _check(front)
        return rescaled(front, scales) if scales else front

    def _load(self, connection: Connection) -> tuple[Any, dict[str, Scale]]:
        """Reads the problem to search. For an excerpt, also returns how to convert its values to the whole."""
        if excerpt := jobs.load_excerpt(connection, self.claim.job_id):
            return excerpt.pop("problem"), {name: Scale(**each) for name, each in excerpt["scales"].items()}
        return jobs.load_problem(connection, self.claim.job_id), {}

    def _save(self, connection: Connection, outcome: Front) -> bool:
        return queue.finish(connection, self.claim, outcome, self.lease.fraction)


class _RebalancingAttempt(_Attempt[RebalancingPlan]):
    def _solve(self) -> RebalancingPlan | None:
        if not self._is_compiled(rebalancing_kernels()):
            return None
        with self._searching():
            found = self._persist(lambda db: planning.read_problem(db, self.claim.job_id))
            return found and rebalance(*found, self.lease.report, should_stop=self.should_stop)

    def _save(self, connection: Connection, outcome: RebalancingPlan) -> bool:
        progress = Progress(self.lease.fraction, outcome.evaluations, 1)
        if is_held := queue.conclude(connection, self.claim, outcome.stop_reason, progress):
            planning.save_plan(connection, self.claim.job_id, outcome)
        return is_held


def _check(front: Front) -> None:
    if not front.solutions:
        raise SolverError("it returned no solution")
    if not all(
        math.isfinite(value) for solution in front.solutions for value in solution.objectives.values()
    ):
        raise SolverError("an objective's value is not finite")
    figures = [*front.bounds.values(), *([proof.bound, proof.gap] if (proof := front.optimality) else [])]
    if not all(value is None or math.isfinite(value) for value in figures):
        raise SolverError("a bound or a gap is not finite")


def _explain(error: Exception) -> tuple[str, str]:
    if isinstance(error, MemoryError):
        return "out_of_memory", "the worker ran out of memory; try a smaller problem or population"
    detail = f"the solver failed with {type(error).__name__}: {error}"[:_LONGEST_DETAIL]
    return "solver_error", detail.replace("\0", "").encode(errors="replace").decode()

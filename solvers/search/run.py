"""Runs one search: spreads an algorithm's tasks over threads, keeps to the budget, and collects the front."""

import math
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from typing import Generic, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from solvers.search.archive import Archive, Candidate
from solvers.search.cgroups import cpu_quota
from solvers.search.front import Front, Objective, OnProgress, Progress, ShouldStop, Solution, StopReason
from solvers.search.niceness import thread_starter

SolverT = TypeVar("SolverT")

_POLL_S = 0.02
# Tasks in flight when results must repeat. It is fixed, so that a task sees the same archive on any machine.
_REPEATABLE_LAG = 16
_LAG_PER_THREAD = 2  # tasks in flight for each thread, when results need not repeat
_UNLIMITED = 2**62


@dataclass
class Budget:
    """The limits on a search's time and evaluations, and how much of them is spent.

    The clock starts when the budget is created. `reserve_s` is kept back for the work that follows the search.
    """

    time_limit_s: float | None
    max_evaluations: int | None
    should_stop: ShouldStop | None = None
    evaluations: int = 0
    reserve_s: float = 0.0
    started: float = field(default_factory=time.monotonic)

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self.started

    @property
    def seconds_left(self) -> float:
        return math.inf if self.time_limit_s is None else self.time_limit_s - self.reserve_s - self.elapsed_s

    @property
    def fraction(self) -> float:
        """The share of the budget that is spent, by whichever limit is nearer."""
        by_time = self.elapsed_s / (self.time_limit_s or math.inf)
        return min(1.0, max(by_time, self.evaluations / (self.max_evaluations or math.inf)))

    @property
    def maturity(self) -> float:
        """The share of the budget spent, as algorithms see it. With `max_evaluations` it ignores the clock."""
        return self.evaluations / self.max_evaluations if self.max_evaluations else self.fraction

    def stop_reason(self) -> StopReason | None:
        if self.max_evaluations is not None and self.evaluations >= self.max_evaluations:
            return "max_evaluations"
        if self.should_stop is not None and self.should_stop():
            return "cancelled"
        return "time_limit" if self.seconds_left <= 0 else None


@dataclass(frozen=True)
class Task(Generic[SolverT]):
    """A unit of search work for any thread. Its result must not depend on what that thread's solver did before.

    `then` is called with the result on the search's own thread, after the result has been offered to the archive.
    """

    work: Callable[[SolverT], Sequence[Candidate]]
    evaluations: int = 1
    then: Callable[[Sequence[Candidate]], None] | None = None


def available_threads() -> int:
    """Returns the number of cores that this process may run on, but no more than its CPU quota, rounded up."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, math.ceil(cpu_quota() or cores))


class Run(Generic[SolverT]):
    """Runs tasks on a pool of threads, each with a solver of its own, and offers their results to the archive.

    `new_solver` is given `halt`, an array whose one element is set when kernels should return.
    """

    def __init__(
        self,
        new_solver: Callable[[NDArray[np.int64]], SolverT],
        budget: Budget,
        archive: Archive,
        seed: int | None,
        on_progress: OnProgress | None = None,
        threads: int | None = None,
    ) -> None:
        self.budget = budget
        self.archive = archive
        self.random = np.random.default_rng(seed)
        self.threads = threads or available_threads()
        self.stop_reason: StopReason | None = None
        self._halt = np.zeros(1, np.int64)
        self._new_solver = new_solver
        self._on_progress = on_progress
        self._local = threading.local()
        self._pool = ThreadPoolExecutor(self.threads, "search", thread_starter())
        self._submitted = 0
        self._reported_at = -math.inf

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._halt[0] = 1
        self._pool.shutdown(cancel_futures=True)

    def new_seed(self) -> int:
        return int(self.random.integers(2**31))

    def affordable(self, evaluations: int) -> int:
        """Returns `evaluations`, or the evaluations left in the budget after the submitted tasks if that is fewer."""
        return min(evaluations, (self.budget.max_evaluations or _UNLIMITED) - self._submitted)

    def stream(
        self, tasks: Iterable[Task[SolverT]], lag: int | None = None, *, in_order: bool = True
    ) -> Iterator[Sequence[Candidate]]:
        """Runs tasks until they or the budget run out, and yields each result after offering it to the archive.

        Tasks are drawn at most `lag` ahead of the results, so a generator of tasks can use earlier results. Results
        come in the tasks' order if `in_order` or `max_evaluations` is set, and otherwise as they finish.
        """
        in_order = in_order or bool(self.budget.max_evaluations)
        lag = lag or (_REPEATABLE_LAG if self.budget.max_evaluations else _LAG_PER_THREAD * self.threads)
        pending: dict[Future[Sequence[Candidate]], Task[SolverT]] = {}
        source = iter(tasks)
        while True:
            while len(pending) < lag and self.affordable(1) and not (self._submitted and self.is_over()):
                if (task := next(source, None)) is None:
                    break
                self._submitted += task.evaluations
                pending[self._pool.submit(self._perform, task)] = task
            if not pending:
                return
            awaited = [next(iter(pending))] if in_order else list(pending)
            while not self.is_over() and not any(future.done() for future in awaited):
                wait(awaited, min(_POLL_S, self.budget.seconds_left), FIRST_COMPLETED)
            future = next((each for each in awaited if each.done()), awaited[0])
            task = pending.pop(future)
            if self.stop_reason:
                for waiting in pending:
                    waiting.cancel()
            if not future.cancelled():
                yield self._collect(future.result(), task)

    def complete(self, tasks: Iterable[Task[SolverT]], lag: int | None = None) -> list[Candidate]:
        """Runs tasks as `stream` does, and returns all the candidates that they found."""
        return [candidate for found in self.stream(tasks, lag) for candidate in found]

    def is_over(self) -> bool:
        """Reports progress, and returns whether the search must stop."""
        self.stop_reason = self.stop_reason or self.budget.stop_reason()
        self._halt[0] = self.stop_reason is not None
        if self._on_progress and self.budget.elapsed_s >= self._reported_at + _POLL_S:
            self._reported_at = self.budget.elapsed_s
            self._on_progress(
                Progress(self.budget.fraction, self.budget.evaluations, self.archive.front_size)
            )
        return self.stop_reason is not None

    def is_cancelled(self) -> bool:
        """Reports progress, and returns whether the caller has cancelled. Work that follows the search polls it."""
        self.is_over()
        return bool(self.budget.should_stop and self.budget.should_stop())

    def front(self, objectives: Sequence[Objective], *, completed: bool = False) -> Front:
        """Returns the search's result. `completed` says that the algorithm had nothing left to do."""
        signs = np.array([-1.0 if objective.sense == "max" else 1.0 for objective in objectives])
        names = [objective.name for objective in objectives]
        solutions = tuple(
            Solution(
                dict(zip(names, (signs * member.values + 0.0).tolist(), strict=True)),
                member.encoded,
                float(member.service) + 0.0,
            )
            for member in self.archive.front()
        )
        reason = "completed" if completed else self.stop_reason or self.budget.stop_reason() or "completed"
        return Front(tuple(objectives), solutions, self.budget.evaluations, reason)

    def _perform(self, task: Task[SolverT]) -> Sequence[Candidate]:
        if not hasattr(self._local, "solver"):
            self._local.solver = self._new_solver(self._halt)
        return task.work(self._local.solver)

    def _collect(self, found: Sequence[Candidate], task: Task[SolverT]) -> Sequence[Candidate]:
        self.budget.evaluations += task.evaluations
        for candidate in found:
            self.archive.offer(candidate)
        if task.then:
            task.then(found)
        return found

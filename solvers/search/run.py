"""One search: it spreads an algorithm's tasks over threads, keeps to the budget, and collects the front."""

import math
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Generic, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from solvers.search.archive import Archive, Candidate
from solvers.search.budget import Budget
from solvers.search.cgroups import cpu_quota
from solvers.search.front import Front, Objective, OnProgress, Progress, Solution, StopReason
from solvers.search.niceness import thread_starter

SolverT = TypeVar("SolverT")

_POLL_S = 0.02
# Tasks in flight when results must repeat. It is fixed, so that a task sees the same archive on any machine.
_REPEATABLE_LAG = 16
_LAG_PER_THREAD = 2  # otherwise
_UNLIMITED = 2**62


@dataclass(frozen=True)
class Task(Generic[SolverT]):
    """Work for any thread. What it returns must not depend on what its thread's solver held before.

    `then` is given that, on the search's own thread, once it is in the archive.
    """

    work: Callable[[SolverT], Sequence[Candidate]]
    evaluations: int = 1
    then: Callable[[Sequence[Candidate]], None] | None = None


def available_threads() -> int:
    """One for each core that this process may run on, but no more than its CPU quota, rounded up."""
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
        """`evaluations`, or fewer if the submitted tasks leave less of the budget."""
        return min(evaluations, (self.budget.max_evaluations or _UNLIMITED) - self._submitted)

    def stream(
        self, tasks: Iterable[Task[SolverT]], lag: int | None = None, *, in_order: bool = True
    ) -> Iterator[Sequence[Candidate]]:
        """Run tasks until they or the budget run out. Results come in order, and are already in the archive.

        Tasks are drawn at most `lag` ahead of the results, so a generator can build on what came before.
        Unless they are to be `in_order`, or must repeat, results come as they are ready.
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
        """Run tasks as `stream` does, and return all that they found."""
        return [candidate for found in self.stream(tasks, lag) for candidate in found]

    def is_over(self) -> bool:
        """Report progress, and say whether the budget is spent."""
        self.stop_reason = self.stop_reason or self.budget.stop_reason()
        self._halt[0] = self.stop_reason is not None
        if self._on_progress and self.budget.elapsed_s >= self._reported_at + _POLL_S:
            self._reported_at = self.budget.elapsed_s
            self._on_progress(
                Progress(self.budget.fraction, self.budget.evaluations, self.archive.front_size)
            )
        return self.stop_reason is not None

    def is_cancelled(self) -> bool:
        """For work that follows the search. It reports progress too."""
        self.is_over()
        return bool(self.budget.should_stop and self.budget.should_stop())

    def front(self, objectives: Sequence[Objective], *, completed: bool = False) -> Front:
        """The result. `completed` says that the algorithm had nothing left to do."""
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

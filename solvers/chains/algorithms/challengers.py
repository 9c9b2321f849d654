"""For a front, builds a placement around the relaxation's instances, and improves it until it stalls.

It starts well behind the members that have had hundreds of bursts, so it is kept outside the archive.
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

from solvers.chains.algorithms.hints import Hint, best_for
from solvers.chains.search.burst import BurstParams
from solvers.chains.search.burst_tasks import BurstTasks, fresh_share_of
from solvers.chains.search.rounding import round_by_gathering, round_by_rank
from solvers.chains.search.search import Search
from solvers.chains.search.thread_solver import ThreadSolver
from solvers.search.archive import Candidate
from solvers.search.run import Task


class _Tuning:
    by_rank = 2  # roundings to choose from
    by_gathering = 4
    temperature = 0.1  # of the usual
    first_bursts = 3  # before its course is judged
    catching_up = 15  # bursts in which it must be on course to lead
    lead = 0.15  # of the gap: with less, the rest of the front does not follow it
    memory_of_gains = 0.3  # the weights of the latest in the running averages
    memory_of_use = 0.16


@dataclass(frozen=True)
class _Challenger:
    hint: Hint
    best: Candidate | None = None
    bursts: int = 0
    gain: float = 0.0  # of a burst, lately


class Challengers:
    def __init__(self, search: Search, bursts: BurstTasks) -> None:
        self._arrays = search.arrays
        self._archive = search.run.archive
        self._random = search.run.random
        self._bursts = bursts
        self._waiting: deque[_Challenger] = deque()
        self.usefulness = 0.5

    def add(self, hint: Hint) -> None:
        if hint.fractional.instances.any():
            self._waiting.append(_Challenger(hint))

    def next_task(self) -> Task[ThreadSolver] | None:
        """None if it is another task's turn."""
        if not self._waiting:
            return None
        challenger = self._waiting.popleft()
        fractional = challenger.hint.fractional
        params = self._params(challenger.hint)
        if challenger.best:
            task = self._bursts.improve(challenger.best, params)
        else:
            choices = [round_by_rank(fractional, self._random) for _ in range(_Tuning.by_rank)]
            choices += [
                round_by_gathering(fractional, self._arrays, self._random)
                for _ in range(_Tuning.by_gathering)
            ]
            affordable = math.ceil(fresh_share_of(self._arrays) * len(choices))
            task = self._bursts.create_around(choices[-affordable:], params)
        return replace(task, then=lambda found: self._judge(challenger, found) if found else None)

    def _params(self, hint: Hint) -> BurstParams:
        params = self._bursts.draws.weighted(best_for(self._archive, hint.weights), hint.weights)
        return replace(params, temperature=_Tuning.temperature * params.temperature, waste_penalty=0.0)

    def _judge(self, challenger: _Challenger, found: Sequence[Candidate]) -> None:
        weights = challenger.hint.weights
        before = challenger.best or found[0]
        best = min([before, *found], key=lambda each: (not each.complete, weights @ each.detail))
        latest = max(_Tuning.memory_of_gains, 1 / max(challenger.bursts, 1))
        gain = challenger.gain + latest * (float(weights @ (before.detail - best.detail)) - challenger.gain)
        leader = best_for(self._archive, weights)
        score = weights @ leader.detail
        goal = score - _Tuning.lead * max(0.0, score - challenger.hint.least)
        behind = weights @ best.detail - goal
        if challenger.bursts < _Tuning.first_bursts or 0 < behind < _Tuning.catching_up * gain:
            self._waiting.append(_Challenger(challenger.hint, best, challenger.bursts + 1, gain))
        else:
            self.usefulness += _Tuning.memory_of_use * ((best is leader) - self.usefulness)

"""With one objective, builds placements again and again around the instances of the relaxation's solutions."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvers.chains.bounds.lagrangian import FractionalSolution
from solvers.chains.search.burst import BurstParams
from solvers.chains.search.burst_tasks import BurstTasks
from solvers.chains.search.mixes import REASSIGNING, RELOCATING, Mixes
from solvers.chains.search.rounding import round_by_gathering, round_by_rank
from solvers.chains.search.search import Search
from solvers.chains.search.thread_solver import ThreadSolver
from solvers.compiled import Floats
from solvers.search.archive import Archive, Candidate
from solvers.search.run import Task


class _Tuning:
    remembered = 12
    least_chance = 0.02  # of following an old hint
    most_chance = 0.5
    memory = 0.08  # the weight of the latest build in the running average of their use
    near_miss = 0.5  # of the gap
    effort = 3  # times the usual
    effort_on_set = 8
    most_efforts = 60
    chance_on_set = 0.7
    rebuild_chance = 0.15
    patience = 3  # bursts on one set, after which it has half its promise
    by_rank_chance = 0.6
    bare_chance = 0.5  # of a build on a set that starts no instances beforehand


@dataclass(eq=False)
class Hint:
    """A fractional solution to build placements from. None of them can score below `least`.

    If it `is_for_set`, they use only its servers.
    """

    weights: Floats
    fractional: FractionalSolution
    least: float
    is_for_set: bool = False
    best: Candidate | None = None
    tries: int = 0


def best_for(archive: Archive, weights: Floats) -> Candidate:
    return min(archive.members, key=lambda each: (not each.complete, weights @ each.detail))


class Hints:
    def __init__(self, search: Search, bursts: BurstTasks) -> None:
        self._archive = search.run.archive
        self._arrays = search.arrays
        self._random = search.run.random
        self._bursts = bursts
        self._hints: deque[Hint] = deque(maxlen=_Tuning.remembered)
        self._unbuilt: deque[Hint] = deque()
        self._for_sets: list[Hint] = []
        self._mixes = Mixes(self._random, (REASSIGNING, 1.0), (RELOCATING, 1.0))
        self.usefulness = 0.5

    def add(self, hint: Hint) -> None:
        """Adds a hint. It replaces the last one, if that was for the same weights."""
        if hint.is_for_set:
            self._for_sets = sorted([*self._for_sets, hint], key=lambda each: each.least)[
                : _Tuning.remembered
            ]
        elif hint.fractional.instances.any():
            if self._hints and self._hints[-1].weights is hint.weights:
                self._hints.pop()
            self._hints.append(hint)
            self._unbuilt.append(hint)

    def next_task(self) -> Task[ThreadSolver] | None:
        """Returns a task that builds or improves a placement from a hint, or None if it is another task's turn."""
        if self._unbuilt:
            return self._build(self._unbuilt.popleft())
        if self._for_sets:
            hint = max(self._for_sets, key=self._promise)
            if self._random.random() < _Tuning.chance_on_set * min(1.0, 4 * self._promise(hint)):
                return self._work_on_set(hint)
        chance = max(_Tuning.least_chance, _Tuning.most_chance * self.usefulness)
        if self._hints and self._random.random() < chance:
            return self._build(self._hints[self._random.integers(len(self._hints))])
        return None

    def _promise(self, hint: Hint) -> float:
        """Returns the share of the largest possible gain that a set of servers may still give. Each try lowers it."""
        score = hint.weights @ best_for(self._archive, hint.weights).detail
        if hint.least >= score:
            return 0.0
        share = (score - hint.least) / (score - self._for_sets[0].least)
        return float(share**2 / (1 + hint.tries / _Tuning.patience))

    def _params(self, hint: Hint, shares: Floats, efforts: int) -> BurstParams:
        rival = best_for(self._archive, hint.weights)
        params = self._bursts.draws.weighted(rival, hint.weights)
        ruled_out = hint.fractional.least_with >= hint.weights @ rival.detail
        return replace(params, shares=shares, effort=efforts * params.effort, ruled_out=ruled_out)

    def _work_on_set(self, hint: Hint) -> Task[ThreadSolver]:
        """Each set keeps its own best placement, which takes many bursts to catch up with the archive's."""
        hint.tries += 1
        params = self._params(
            hint, REASSIGNING, min(_Tuning.effort_on_set * hint.tries, _Tuning.most_efforts)
        )
        params = replace(
            params, ruled_out=np.broadcast_to(hint.fractional.servers == 0, hint.fractional.instances.shape)
        )
        if hint.best and self._random.random() >= _Tuning.rebuild_chance:
            task = self._bursts.improve(hint.best, params)
        else:
            is_bare = self._random.random() < _Tuning.bare_chance
            task = self._bursts.create_around(
                [None if is_bare else round_by_rank(hint.fractional, self._random)], params
            )

        def keep_best(found: Sequence[Candidate]) -> None:
            on_set = [
                each
                for each in found
                if each.complete and self._bursts.keeps_to(each, hint.fractional.servers > 0)
            ]
            known = [hint.best] if hint.best else []
            hint.best = min([*on_set, *known], key=lambda each: hint.weights @ each.detail, default=None)

        return replace(task, then=keep_best)

    def _build(self, hint: Hint) -> Task[ThreadSolver]:
        mix = self._mixes.draw()
        if self._random.random() < _Tuning.by_rank_chance:
            instances = round_by_rank(hint.fractional, self._random)
        else:
            instances = round_by_gathering(hint.fractional, self._arrays, self._random)
        task = self._bursts.create_around([instances], self._params(hint, mix, _Tuning.effort))

        def judge(found: Sequence[Candidate]) -> None:
            best = hint.weights @ best_for(self._archive, hint.weights).detail
            allowed = best + _Tuning.near_miss * (best - hint.least)
            is_of_use = any(
                each in self._archive.members
                or (each.complete and best < hint.weights @ each.detail <= allowed)
                for each in found
            )
            self._mixes.learn(mix, is_of_use)
            self.usefulness += _Tuning.memory * (is_of_use - self.usefulness)

        return replace(task, then=judge)

"""Lagrangian heuristics, which round the relaxation's solutions to instances and build placements around them."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvers.chains.bounds.lagrangian import FractionalSolution
from solvers.chains.search.burst import REASSIGNING, RELOCATING, AdaptiveMixes, BurstParams
from solvers.chains.search.burst_tasks import BurstTasks, construction_share
from solvers.chains.search.rounding import round_by_proximity, round_by_rank
from solvers.chains.search.search import Search
from solvers.chains.search.thread_solver import ThreadSolver
from solvers.compiled import Floats
from solvers.search.archive import Archive, Candidate
from solvers.search.run import Task


class _SingleTuning:
    """Tunes the heuristic for one objective."""

    remembered = 12
    least_chance = 0.02  # of building from an old solution
    most_chance = 0.5
    memory = 0.08  # the weight of the latest build in the running average of the builds' success
    near_miss = 0.5  # of the gap to the bound; a build that comes this close counts as a success
    effort = 3  # a multiple of the usual effort
    effort_on_set = 8
    most_efforts = 60
    chance_on_set = 0.7
    rebuild_chance = 0.15
    patience = 3  # after this many bursts on a server set, the set is rated half as promising
    by_rank_chance = 0.6
    bare_chance = 0.5  # of a build on a set that starts no instances beforehand


@dataclass(eq=False)
class RelaxedSolution:
    """A fractional solution of the relaxation for these weights. No placement built from it can score below `least`.

    If it `is_for_set`, it was solved for one set of servers, and its placements use only those.
    """

    weights: Floats
    fractional: FractionalSolution
    least: float
    is_for_set: bool = False
    best: Candidate | None = None
    tries: int = 0


def best_for(archive: Archive, weights: Floats) -> Candidate:
    """Returns the archive's best member for these weights, preferring those that route every request."""
    return min(archive.members, key=lambda each: (not each.complete, weights @ each.detail))


class SingleObjectiveHeuristic:
    """With one objective, builds placements again and again from the relaxation's recent solutions."""

    def __init__(self, search: Search, bursts: BurstTasks) -> None:
        self._archive = search.run.archive
        self._arrays = search.arrays
        self._random = search.run.random
        self._bursts = bursts
        self._recent: deque[RelaxedSolution] = deque(maxlen=_SingleTuning.remembered)
        self._unbuilt: deque[RelaxedSolution] = deque()
        self._for_sets: list[RelaxedSolution] = []
        self._mixes = AdaptiveMixes(self._random, (REASSIGNING, 1.0), (RELOCATING, 1.0))
        self.success_rate = 0.5

    def add(self, relaxed: RelaxedSolution) -> None:
        """Adds a relaxed solution. It replaces the previous solution if both are for the same weights."""
        if relaxed.is_for_set:
            self._for_sets = sorted([*self._for_sets, relaxed], key=lambda each: each.least)[
                : _SingleTuning.remembered
            ]
        elif relaxed.fractional.instances.any():
            if self._recent and self._recent[-1].weights is relaxed.weights:
                self._recent.pop()
            self._recent.append(relaxed)
            self._unbuilt.append(relaxed)

    def next_task(self) -> Task[ThreadSolver] | None:
        """Returns a task that builds or improves a placement, or None if it is the turn of the ordinary search."""
        if self._unbuilt:
            return self._build(self._unbuilt.popleft())
        if self._for_sets:
            relaxed = max(self._for_sets, key=self._promise)
            if self._random.random() < _SingleTuning.chance_on_set * min(1.0, 4 * self._promise(relaxed)):
                return self._work_on_set(relaxed)
        chance = max(_SingleTuning.least_chance, _SingleTuning.most_chance * self.success_rate)
        if self._recent and self._random.random() < chance:
            return self._build(self._recent[self._random.integers(len(self._recent))])
        return None

    def _promise(self, relaxed: RelaxedSolution) -> float:
        """Rates a set of servers by the share of the largest possible improvement that it may still give.

        The rating falls with each attempt on that set.
        """
        score = relaxed.weights @ best_for(self._archive, relaxed.weights).detail
        if relaxed.least >= score:
            return 0.0
        share = (score - relaxed.least) / (score - self._for_sets[0].least)
        return float(share**2 / (1 + relaxed.tries / _SingleTuning.patience))

    def _params(self, relaxed: RelaxedSolution, shares: Floats, efforts: int) -> BurstParams:
        rival = best_for(self._archive, relaxed.weights)
        params = self._bursts.sampler.weighted(rival, relaxed.weights)
        ruled_out = relaxed.fractional.least_with >= relaxed.weights @ rival.detail
        return replace(params, shares=shares, effort=efforts * params.effort, ruled_out=ruled_out)

    def _work_on_set(self, relaxed: RelaxedSolution) -> Task[ThreadSolver]:
        """Returns a task for one set of servers.

        Each set keeps its own best placement, which needs many bursts (short local searches) to become as good as the
        archive's best.
        """
        relaxed.tries += 1
        params = self._params(
            relaxed, REASSIGNING, min(_SingleTuning.effort_on_set * relaxed.tries, _SingleTuning.most_efforts)
        )
        params = replace(
            params,
            ruled_out=np.broadcast_to(relaxed.fractional.servers == 0, relaxed.fractional.instances.shape),
        )
        if relaxed.best and self._random.random() >= _SingleTuning.rebuild_chance:
            task = self._bursts.improve(relaxed.best, params)
        else:
            is_bare = self._random.random() < _SingleTuning.bare_chance
            task = self._bursts.create_around(
                [None if is_bare else round_by_rank(relaxed.fractional, self._random)], params
            )

        def keep_best(found: Sequence[Candidate]) -> None:
            on_set = [
                each
                for each in found
                if each.complete and self._bursts.uses_only(each, relaxed.fractional.servers > 0)
            ]
            known = [relaxed.best] if relaxed.best else []
            relaxed.best = min(
                [*on_set, *known], key=lambda each: relaxed.weights @ each.detail, default=None
            )

        return replace(task, then=keep_best)

    def _build(self, relaxed: RelaxedSolution) -> Task[ThreadSolver]:
        mix = self._mixes.draw()
        if self._random.random() < _SingleTuning.by_rank_chance:
            instances = round_by_rank(relaxed.fractional, self._random)
        else:
            instances = round_by_proximity(relaxed.fractional, self._arrays, self._random)
        task = self._bursts.create_around([instances], self._params(relaxed, mix, _SingleTuning.effort))

        def judge(found: Sequence[Candidate]) -> None:
            best = relaxed.weights @ best_for(self._archive, relaxed.weights).detail
            allowed = best + _SingleTuning.near_miss * (best - relaxed.least)
            succeeded = any(
                each in self._archive.members
                or (each.complete and best < relaxed.weights @ each.detail <= allowed)
                for each in found
            )
            self._mixes.learn(mix, succeeded)
            self.success_rate += _SingleTuning.memory * (succeeded - self.success_rate)

        return replace(task, then=judge)


class _MultiTuning:
    """Tunes the heuristic for several objectives."""

    by_rank = 2  # how many roundings of each kind to choose from
    by_proximity = 4
    temperature = 0.1  # a share of the usual temperature
    first_bursts = 3  # bursts before a trial's progress is judged
    catching_up = 15  # a trial continues if, at its current gain, it would be best within this many bursts
    lead = 0.15  # of the gap to the bound; a smaller lead does not spread to the rest of the front
    memory_of_gains = 0.3  # the weight of the latest value in a running average, as is the next
    memory_of_use = 0.16


@dataclass(frozen=True)
class _Trial:
    """A placement that is improved outside the archive, with the number of bursts (short local searches) run on it."""

    relaxed: RelaxedSolution
    best: Candidate | None = None
    bursts: int = 0
    gain: float = 0.0  # the recent average gain of a burst


class MultiObjectiveHeuristic:
    """With several objectives, builds one placement from each relaxed solution and improves it until it stalls.

    The new placement is at first much worse than the archive's members, which have had hundreds of bursts (short local
    searches). It is therefore kept outside the archive.
    """

    def __init__(self, search: Search, bursts: BurstTasks) -> None:
        self._arrays = search.arrays
        self._archive = search.run.archive
        self._random = search.run.random
        self._bursts = bursts
        self._waiting: deque[_Trial] = deque()
        self.success_rate = 0.5

    def add(self, relaxed: RelaxedSolution) -> None:
        if relaxed.fractional.instances.any():
            self._waiting.append(_Trial(relaxed))

    def next_task(self) -> Task[ThreadSolver] | None:
        """Returns a task that builds or improves a placement, or None if no placement is waiting for one."""
        if not self._waiting:
            return None
        trial = self._waiting.popleft()
        fractional = trial.relaxed.fractional
        params = self._params(trial.relaxed)
        if trial.best:
            task = self._bursts.improve(trial.best, params)
        else:
            choices = [round_by_rank(fractional, self._random) for _ in range(_MultiTuning.by_rank)]
            choices += [
                round_by_proximity(fractional, self._arrays, self._random)
                for _ in range(_MultiTuning.by_proximity)
            ]
            affordable = math.ceil(construction_share(self._arrays) * len(choices))
            task = self._bursts.create_around(choices[-affordable:], params)
        return replace(task, then=lambda found: self._judge(trial, found) if found else None)

    def _params(self, relaxed: RelaxedSolution) -> BurstParams:
        params = self._bursts.sampler.weighted(best_for(self._archive, relaxed.weights), relaxed.weights)
        return replace(params, temperature=_MultiTuning.temperature * params.temperature, waste_penalty=0.0)

    def _judge(self, trial: _Trial, found: Sequence[Candidate]) -> None:
        weights = trial.relaxed.weights
        before = trial.best or found[0]
        best = min([before, *found], key=lambda each: (not each.complete, weights @ each.detail))
        latest = max(_MultiTuning.memory_of_gains, 1 / max(trial.bursts, 1))
        gain = trial.gain + latest * (float(weights @ (before.detail - best.detail)) - trial.gain)
        leader = best_for(self._archive, weights)
        score = weights @ leader.detail
        goal = score - _MultiTuning.lead * max(0.0, score - trial.relaxed.least)
        behind = weights @ best.detail - goal
        if trial.bursts < _MultiTuning.first_bursts or 0 < behind < _MultiTuning.catching_up * gain:
            self._waiting.append(_Trial(trial.relaxed, best, trial.bursts + 1, gain))
        else:
            self.success_rate += _MultiTuning.memory_of_use * ((best is leader) - self.success_rate)

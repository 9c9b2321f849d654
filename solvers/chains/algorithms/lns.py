"""Large neighbourhood search over the archive: draw weights, take a placement that suits them, improve it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solvers.chains.bounds.counting import LowerBounds
from solvers.chains.search.bursts import BurstTasks
from solvers.chains.search.search import Search
from solvers.chains.search.thread_solver import ThreadSolver
from solvers.compiled import Floats
from solvers.search.archive import Candidate
from solvers.search.front import Front
from solvers.search.run import Task

_FRESH_STARTS = 8
_ADMISSION_CHANCE = 0.3
_ADMISSION_PATIENCE = 6  # bursts without a gain, after which that chance has halved
_EXTREME_CHANCE = 0.15


def search(search: Search) -> Front:
    for _ in search.run.stream(LnsTasks(search).tasks()):
        pass
    return search.front()


class LnsTasks:
    """`emphasis` scales each objective's weight."""

    def __init__(self, search: Search, emphasis: Floats | float = 1.0) -> None:
        self._arrays = search.arrays
        self._emphasis = emphasis
        self._fewest = LowerBounds(search.arrays).instances
        self._bursts = BurstTasks(search)
        self._random = search.run.random
        self._archive = search.run.archive
        self._objectives = len(search.objectives)
        self._service = 0.0
        self._fruitless = 0

    def tasks(self) -> Iterator[Task[ThreadSolver]]:
        for _ in range(_FRESH_STARTS):
            yield self.start_afresh()
        ways = (self.start_afresh, self._follow_weights, self._hold_instances, self.squeeze, self._step_aside)
        while True:
            if self._should_admit():
                yield self._admit_more()
            else:
                yield ways[self._random.choice(len(ways), p=(0.02, 0.3, 0.34, 0.04, 0.3))]()

    def polish(self, parent: Candidate) -> Task[ThreadSolver]:
        weights = self._bursts.normalizer().weights(self._emphasis * np.ones(self._objectives))
        return self._bursts.improve(
            parent, replace(self._bursts.params(parent, weights), temperatures=(0.0, 0.0))
        )

    def squeeze(self) -> Task[ThreadSolver]:
        """Try the best placement with one instance fewer, of a type that has more than counting says it needs."""
        normalizer = self._bursts.normalizer()
        direction = self._direction()
        parent = self._archive.members[int((self._archive.values @ (direction / normalizer.scales)).argmin())]
        most = self._bursts.instances_of(parent)
        if len(spare := np.flatnonzero(most > self._fewest)):
            most[self._random.choice(spare)] -= 1
        params = self._bursts.params(parent, normalizer.weights(direction))
        return self._bursts.improve(parent, replace(params, most=most))

    def _direction(self) -> Floats:
        """Random weights, from even to nearly all on one objective."""
        weights = self._random.exponential(size=self._objectives) ** (1 << self._random.integers(3))
        if self._random.random() < _EXTREME_CHANCE:
            weights *= 10 ** self._random.uniform(-4, -1) / weights.sum()
            weights[self._random.integers(self._objectives)] = 1.0
        return np.asarray(self._emphasis * weights / weights.sum())

    def _any_member(self) -> Candidate:
        return self._archive.members[self._random.integers(len(self._archive.members))]

    def start_afresh(self) -> Task[ThreadSolver]:
        return self._bursts.create(self._direction())

    def _follow_weights(self) -> Task[ThreadSolver]:
        normalizer = self._bursts.normalizer()
        direction = self._direction()
        best_first = np.argsort(self._archive.values @ (direction / normalizer.scales), kind="stable")
        parent = self._archive.members[best_first[min(self._random.geometric(0.6), len(best_first)) - 1]]
        return self._bursts.improve(parent, self._bursts.params(parent, normalizer.weights(direction)))

    def _hold_instances(self) -> Task[ThreadSolver]:
        """Fix the numbers of instances near those of any member. Weights alone miss a front's concave parts."""
        parent = self._any_member()
        most = self._bursts.instances_of(parent)
        for change in (-1, 1):
            if most.any() and self._random.random() < 0.3:
                vnf = self._random.choice(np.flatnonzero(most))
                most[vnf] = max(1, most[vnf] + change)
        weights = self._bursts.normalizer().weights(self._direction())
        if weights[self._arrays.route_terms].any():
            weights[self._arrays.instance_terms] = 0.0
        return self._bursts.improve(parent, replace(self._bursts.params(parent, weights), most=most))

    def _step_aside(self) -> Task[ThreadSolver]:
        """Better any member a little in one objective, at the least cost in the others. This fills gaps."""
        parent = self._any_member()
        normalizer = self._bursts.normalizer()
        chosen = self._random.integers(self._objectives)
        direction = self._direction()
        direction[chosen] += 1
        step = normalizer.scales[chosen] * self._random.random() ** 2 / len(self._archive.members) ** 0.5 / 2
        params = self._bursts.params(parent, normalizer.weights(direction))
        goal = int(normalizer.columns[chosen]), parent.values[chosen] - step
        return self._bursts.improve(parent, replace(params, goal=goal, effort=params.effort // 4))

    def _should_admit(self) -> bool:
        if self._archive.best_service > self._service:
            self._service = self._archive.best_service
            self._fruitless = 0
        chance = _ADMISSION_CHANCE / (1 + self._fruitless / _ADMISSION_PATIENCE)
        return not self._archive.complete and self._random.random() < chance

    def _admit_more(self) -> Task[ThreadSolver]:
        self._fruitless += 1
        parent = max(reversed(self._archive.members), key=lambda member: member.service)
        return self._bursts.improve(parent, self._bursts.admission_params(parent))

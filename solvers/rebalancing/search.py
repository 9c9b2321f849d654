"""Searches for the best layout that a series of safe steps can reach.

Each round anneals the best layout so far, and then orders the moves that lead to the result. Only an ordered plan
is an answer. If the result can't be reached, the next round makes only changes that are make before break themselves.
"""

import math
import time
from dataclasses import dataclass, replace
from itertools import count
from random import Random
from typing import NamedTuple

import numpy as np

from solvers.compiled import Ints, SmallInts
from solvers.rebalancing.arrays import Arrays
from solvers.rebalancing.costs import Costs
from solvers.rebalancing.kernels.annealing import anneal
from solvers.rebalancing.kernels.data import DELAY, GOAL, NONE, Layout
from solvers.rebalancing.kernels.ordering import advance, step_aside
from solvers.rebalancing.kernels.state import REROUTE_COST, goal_value
from solvers.rebalancing.workspace import copied, end_step, load, new_workspace
from solvers.search.front import OnProgress, Progress, StopReason
from solvers.search.run import Budget

UNLIMITED_MIGRATIONS = 2**62


class _Tuning:
    least_gain = 0.002  # of a move, as a share of what the average instance adds to the goal
    first_effort = 20  # moves for each instance and flow, as is the next
    most_effort = 4000
    patience = 8  # rounds without gain
    exploring_share = 0.6  # of a round's effort
    slice_s = 0.02  # between two looks at the clock
    most_dependent = 200  # instances and flows, up to which others' limits are checked for each change


class NumberedStep(NamedTuple):
    """What one step changes in a deployment: the new places of some instances, and the new paths of some segments."""

    deployment: int
    instances: Ints
    servers: SmallInts
    cells: SmallInts
    paths: dict[int, list[int]]


class Score(NamedTuple):
    undrained: int
    cost: float


@dataclass(frozen=True)
class Schedule:
    """Steps that can be carried out in their order, and the layout that they end at."""

    steps: list[NumberedStep]
    end: Layout
    score: Score


@dataclass(frozen=True)
class _Phase:
    """The settings of one run of annealing. The costs and temperatures are in the goal's units."""

    move_cost: float
    hot: float
    cold: float
    packing: float = 0.0
    is_exact: bool = True
    is_safe: bool = False


class Search:
    def __init__(
        self,
        arrays: Arrays,
        costs: Costs,
        most_migrations: int | None,
        budget: Budget,
        seed: int,
        on_progress: OnProgress | None,
    ) -> None:
        self.workspace = workspace = new_workspace(arrays, costs, seed)
        self.stop_reason: StopReason = "no_gain"
        self._start, self._budget, self._on_progress = arrays.start, budget, on_progress
        self._random = Random(seed)
        self._size = len(arrays.start.server) + len(arrays.flows.deployment)
        self._moves_a_slice = 16
        self._unit = (goal_value(workspace) or 1.0) / max(self._size, 1)
        self._move_cost = _Tuning.least_gain * self._unit
        workspace.policy.most_migrations = (
            UNLIMITED_MIGRATIONS if most_migrations is None else most_migrations
        )
        # Of two paths that cost the same, the faster is taken.
        delays = arrays.network.measures[:, DELAY]
        workspace.search.base_cost[:] = (
            1e-3 * self._move_cost * (delays / (delays.mean() if delays.any() else 1) + 0.01)
        )
        deployments = costs.deployments
        sizes = np.diff(deployments.first_instance) + np.diff(deployments.first_flow)
        self._checks_dependent = bool(sizes[deployments.dependent].sum() <= _Tuning.most_dependent)
        self._has_goal = goal_value(workspace) > 0 or bool(costs.coefficients.of_server[GOAL].any())

    def run(self) -> Schedule:
        best = Schedule([], self._start, self._score())
        effort, fruitless, is_safe = _Tuning.first_effort, 0, False
        for number in count():
            if fruitless == _Tuning.patience or not (
                self._size and (self._has_goal or best.steps or best.score.undrained)
            ):
                break
            target = self._round(best.end, effort * max(self._size, 50), self._exploration(number), is_safe)
            found, is_reached = (
                self._best_way_to(target) if self._is_better(self._score(), best.score) else (best, True)
            )
            is_gain = self._is_better(found.score, best.score)
            best, fruitless = (found, 0) if is_gain else (best, fruitless + 1)
            effort, is_safe = min(2 * effort, _Tuning.most_effort), not (is_reached or is_safe)
            if reason := self._budget.stop_reason():
                self.stop_reason = reason
                break
        return best

    def reach(self, schedule: Schedule) -> None:
        """Puts the workspace in the state after a schedule, ready to try one more step."""
        load(self.workspace, schedule.end, home=schedule.end)
        state = self.workspace.state
        for step in schedule.steps:
            state.migrations[step.deployment] += self.workspace.instances.steps[step.instances].sum()
        state.totals.migrations = int(state.migrations.sum())
        self.workspace.policy.is_safe = self.workspace.policy.checks_dependent = True

    def _exploration(self, number: int) -> _Phase | None:
        """Returns the settings with which a round looks for a better goal, or None if it only saves moves."""
        if number % 3 == 2 or not self._has_goal:
            return None
        draw = self._random.uniform if number else lambda low, high: (low + high) / 2
        hot = self._unit * 10 ** draw(-2.3, -0.7)
        move_cost = self._unit * 10 ** draw(-2.3, -1.0)
        return _Phase(move_cost, hot, hot / 30, packing=draw(0.2, 1.0), is_exact=False)

    def _round(self, layout: Layout, effort: int, exploration: _Phase | None, is_safe: bool) -> Layout:
        """Anneals a layout, first for a better goal and then for fewer moves."""
        load(self.workspace, layout, home=self._start)
        if exploration:
            moves = int(effort * _Tuning.exploring_share)
            self._anneal(replace(exploration, is_safe=is_safe), moves, _Tuning.exploring_share)
            effort -= moves
        hot = self._move_cost * self._random.uniform(0.15, 0.4)
        self._anneal(_Phase(self._move_cost, hot, self._move_cost / 500, is_safe=is_safe), effort, 1.0)
        return copied(self.workspace.now)

    def _anneal(self, phase: _Phase, moves: int, time_share: float) -> None:
        """Cools down over this many moves, or faster if they would take more than a share of the time that is left."""
        policy, budget = self.workspace.policy, self._budget
        policy.move_cost, policy.packing, policy.is_exact, policy.is_safe = (
            phase.move_cost,
            phase.packing,
            phase.is_exact,
            phase.is_safe,
        )
        policy.checks_dependent = self._checks_dependent
        if budget.max_evaluations:
            moves = min(moves, math.ceil(time_share * (budget.max_evaluations - budget.evaluations)))
        began, seconds, done = time.monotonic(), time_share * budget.seconds_left, 0
        while moves > 0 and seconds > 0 and budget.stop_reason() != "cancelled":
            now = time.monotonic()
            if (progress := max(done / moves, (now - began) / seconds)) >= 1:
                return
            policy.temperature = phase.hot * (phase.cold / phase.hot) ** progress
            # With a budget of evaluations the slices must not depend on the clock, so that a run can be repeated.
            batch = min(moves // 50 + 1, moves if budget.max_evaluations else self._moves_a_slice)
            anneal(self.workspace, batch)
            self._moves_a_slice = (
                min(2 * batch, int(batch * _Tuning.slice_s / max(time.monotonic() - now, 1e-6))) + 1
            )
            done += batch
            budget.evaluations += batch
            if self._on_progress:
                self._on_progress(Progress(budget.fraction, budget.evaluations, 1))

    def _score(self) -> Score:
        totals = self.workspace.state.totals
        disruption = totals.moves + REROUTE_COST * totals.rerouted
        return Score(totals.undrained, goal_value(self.workspace) + self._move_cost * disruption)

    def _is_better(self, score: Score, other: Score) -> bool:
        return score < other._replace(cost=other.cost - 1e-3 * self._move_cost)

    def _best_way_to(self, target: Layout) -> tuple[Schedule, bool]:
        """Returns the best schedule towards a layout, and whether the layout was reached.

        If it was not, the moves that have gained nothing are taken back, and the rest is ordered again.
        """
        best, reached = self._schedule(target)
        if np.array_equal(reached.server, target.server) and not self.workspace.detours.any():
            return best, True
        trimmed = self._round(reached, _Tuning.first_effort * self._size, None, is_safe=True)
        other, _ = self._schedule(trimmed)
        return min(best, other, key=lambda each: each.score), False

    def _schedule(self, target: Layout) -> tuple[Schedule, Layout]:
        """Orders the moves towards a layout. Returns the steps to the best layout on the way, and the last layout."""
        workspace = self.workspace
        load(workspace, self._start, home=self._start, wanted=target)
        workspace.policy.is_safe = workspace.policy.checks_dependent = True
        steps: list[NumberedStep] = []
        scores, last = [self._score()], copied(self._start)

        def record(deployment: int) -> bool:
            steps.append(self._step_since(last, deployment))
            scores.append(self._score())
            end_step(workspace)
            return True

        while True:
            has_moved = [
                record(each) for each in range(len(workspace.state.migrations)) if advance(workspace, each)
            ]
            if not has_moved:
                if (deployment := step_aside(workspace)) == NONE:
                    break
                record(deployment)
        kept = steps[: scores.index(min(scores))]
        end = copied(self._start)
        for step in kept:
            _apply(end, step)
        return Schedule(kept, end, min(scores)), last

    def _step_since(self, last: Layout, deployment: int) -> NumberedStep:
        """Returns how a deployment differs from the `last` layout, and brings that layout up to date."""
        now, deployments = self.workspace.now, self.workspace.deployments
        own = slice(*deployments.first_instance[deployment : deployment + 2])
        moved = own.start + np.flatnonzero(
            (now.server[own] != last.server[own]) | (now.cell[own] != last.cell[own])
        )
        own = slice(*self.workspace.flows.first_segment[deployments.first_flow[deployment : deployment + 2]])
        width = now.hops[own].max(initial=0)
        differs = (now.arcs[own, :width] != last.arcs[own, :width]) & (np.arange(width) < now.hops[own, None])
        rerouted = own.start + np.flatnonzero(differs.any(axis=1) | (now.hops[own] != last.hops[own]))
        paths = {segment: now.arcs[segment, : now.hops[segment]].tolist() for segment in rerouted.tolist()}
        step = NumberedStep(deployment, moved, now.server[moved], now.cell[moved], paths)
        _apply(last, step)
        return step


def _apply(layout: Layout, step: NumberedStep) -> None:
    layout.server[step.instances], layout.cell[step.instances] = step.servers, step.cells
    for segment, arcs in step.paths.items():
        layout.arcs[segment, : len(arcs)], layout.hops[segment] = arcs, len(arcs)

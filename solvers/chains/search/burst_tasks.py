"""The placement encoding: tasks that build a whole placement, or improve one by a burst of ruin and recreate."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.kernels.insertion.insert import start_instances, stop_unused_instances
from solvers.chains.search.burst import BurstParams, apply_burst, run_burst
from solvers.chains.search.limits import limit_scales
from solvers.chains.search.param_draws import ParamDraws, Range
from solvers.chains.search.rounding import Instances
from solvers.chains.search.search import Search
from solvers.chains.search.thread_solver import ThreadSolver
from solvers.chains.search.weights import Normalizer
from solvers.chains.solutions.encoding import instance_servers, instance_types
from solvers.compiled import Bools, Floats, SmallInts
from solvers.search.archive import Candidate
from solvers.search.run import Task


class _Fresh:
    """Tuning of a placement that is built from nothing."""

    opening_share: Range = (0.02, 1)
    cheap_cells = 500_000  # functions times servers
    reuse_first_chance = 0.3
    thickest_first_chance = (
        0.7  # under a link peak, as thin flows in the way of a thick one hardly ever all move
    )
    largest_first_chance = 0.5  # around given instances


class _Overreach:
    """Tuning of a burst for throughput that lifts the ceilings for a while."""

    chance = 0.4
    lift: Range = (0.02, 1)  # as a share of each ceiling


def fresh_share_of(arrays: ProblemArrays) -> float:
    """Of the usual number of builds. With many functions and servers, one takes as long as dozens of bursts."""
    functions = len(arrays.demand.step_type) - arrays.chain_steps
    return min(1.0, _Fresh.cheap_cells / max(functions * arrays.servers, 1))


class BurstTasks:
    """Makes the tasks. Creating it runs the first, whose placement gives the objectives their scales."""

    def __init__(self, search: Search) -> None:
        self._arrays = search.arrays
        self._run = search.run
        self._random = search.run.random
        self._limit_scales = limit_scales(search.arrays)
        self.draws = ParamDraws(search)
        (self._first,) = self._run.complete([Task(lambda solver: [solver.quick_placement()])])
        self.by_size = Normalizer.by_size(search.columns, self._first)

    def normalizer(self) -> Normalizer:
        """For the front as it is now."""
        return self.by_size.fitted(self._run.archive.values)

    def create(self, direction: Floats) -> Task[ThreadSolver]:
        """A placement built from nothing, in a random order, and then improved a little."""
        weights = self.by_size.weights(direction)
        order = self._random.permutation(self._arrays.requests).astype(np.int32)
        if self.draws.weighs_link_peaks(weights) and self._random.random() < _Fresh.thickest_first_chance:
            order = order[np.argsort(-self._arrays.mbps_share[order], kind="stable")]
        if not self._first.complete:
            order = self._arrays.densest_first
        opening_share = self.draws.draw(_Fresh.opening_share)
        seed = self._run.new_seed()
        reuse_first = not self._run.archive.complete or self._random.random() < _Fresh.reuse_first_chance
        params = self.draws.weighted(self._first, weights)
        weights = self.draws.sparing_limits(weights, self._first)

        def place(solver: ThreadSolver) -> None:
            solver.workspace.policy.opening_share = opening_share
            solver.workspace.policy.reuse_first = reuse_first
            solver.insert_all(solver.running_first(order), may_halt=True)

        def work(solver: ThreadSolver) -> list[Candidate]:
            solver.build(seed, weights, lambda: place(solver))
            solver.workspace.policy.opening_share = 1.0
            solver.weigh(params.weights)
            return run_burst(solver, params)

        return Task(work)

    def create_around(self, choices: Sequence[Instances | None], params: BurstParams) -> Task[ThreadSolver]:
        """For each choice, a placement that starts others only where those won't do. The best is then improved.

        With none given, it starts what suits its routes wherever that is not ruled out, as if that cost little.
        """
        seed = self._run.new_seed()
        order = self._random.permutation(self._arrays.requests).astype(np.int32)
        if self._random.random() < _Fresh.largest_first_chance:
            order = np.argsort(-self._arrays.demand.size, kind="stable").astype(np.int32)
        if not self._run.archive.complete:
            order = self._arrays.densest_first

        def place(solver: ThreadSolver, instances: Instances | None) -> None:
            policy = solver.workspace.policy
            if params.ruled_out is not None:
                policy.ruled_out = params.ruled_out
            policy.reuse_first = instances is not None
            policy.opening_share = 1.0 if instances else _Fresh.opening_share[0]
            if instances:
                start_instances(solver.workspace, instances.types, instances.servers, instances.most)
            solver.insert_all(solver.running_first(order), may_halt=True)
            if instances:
                stop_unused_instances(solver.workspace)
            policy.opening_share = 1.0

        def build(solver: ThreadSolver, instances: Instances | None) -> Candidate:
            solver.build(seed, params.weights, lambda: place(solver, instances))
            return solver.candidate()

        def work(solver: ThreadSolver) -> list[Candidate]:
            built = [build(solver, instances) for instances in choices]
            best = min(built, key=lambda each: params.weights @ each.detail)
            if best is not built[-1]:
                solver.begin(seed, params.weights, best.encoded)
            return run_burst(solver, params)

        return Task(work)

    def improve(self, parent: Candidate, params: BurstParams) -> Task[ThreadSolver]:
        seed = self._run.new_seed()

        def work(solver: ThreadSolver) -> list[Candidate]:
            solver.begin(seed, params.weights, parent.encoded)
            return run_burst(solver, params)

        return Task(work)

    def _overreach(self, parent: Candidate) -> Task[ThreadSolver]:
        """Serve more than the limits allow, make that as cheap as can be, and only then reject what doesn't fit.

        One request at a time can't lead to a design that only pays with all of them.
        """
        seed = self._run.new_seed()
        params = self.draws.for_admission(parent)
        saving = self.draws.for_saving()
        ceilings = self._arrays.limits.most + self._limit_scales * self.draws.draw(_Overreach.lift)

        def work(solver: ThreadSolver) -> list[Candidate]:
            solver.begin(seed, saving.weights, parent.encoded)
            solver.workspace.policy.ceilings = ceilings
            solver.insert_all(self._arrays.densest_first, may_halt=True)
            apply_burst(solver, replace(saving, effort=saving.effort // 2))
            solver.workspace.policy.ceilings = self._arrays.limits.most
            solver.workspace.policy.sheds = True
            solver.weigh(params.weights)
            return run_burst(solver, replace(params, effort=params.effort // 2))

        return Task(work)

    def admit_more(self, parent: Candidate) -> Task[ThreadSolver]:
        if len(self._limit_scales) and self._random.random() < _Overreach.chance:
            return self._overreach(parent)
        return self.improve(parent, self.draws.for_admission(parent))

    def keeps_to(self, candidate: Candidate, servers: Bools) -> bool:
        return bool(servers[instance_servers(candidate.encoded)].all())

    def instances_of(self, candidate: Candidate) -> SmallInts:
        """How many of each type a placement has."""
        return np.bincount(instance_types(candidate.encoded), minlength=self._arrays.types).astype(np.int32)

"""Wraps one thread's data-centre workspace in Python methods that call the kernels."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from solvers.compiled import FloatCube, Floats, Ints, SmallInts
from solvers.datacenter.arrays import most_replicas, new_workspace
from solvers.datacenter.checks import pack_once
from solvers.datacenter.kernels import building, traffic
from solvers.datacenter.kernels.queues import BOUNDED
from solvers.datacenter.kernels.state import ProblemArrays
from solvers.datacenter.model import Problem
from solvers.search.archive import Candidate, rounded
from solvers.search.packing import pack, unpack


class _Tuning:
    """The numbers of replicas that a rebuild chooses among: a geometric series from one up."""

    counts = 48
    most_multiple = 4  # a multiple of the replica count at which all services together fill the data centre
    most_extra = 8


class ThreadSolver:
    """Holds one thread's data-centre placement. `columns` are the job's objectives, and `model` guides the search."""

    def __init__(
        self, problem: Problem, arrays: ProblemArrays, columns: Sequence[int], model: int, halt: Ints
    ) -> None:
        self._problem = problem
        self._arrays = arrays
        self._columns = list(columns)
        self._model = model
        self.workspace = new_workspace(arrays, halt)
        self._numbers = np.zeros(len(arrays.arrival_rate) + self.workspace.hosts.size, np.int32)
        self.random = np.random.default_rng(0)

    def seed(self, seed: int) -> None:
        self.workspace.rng.state = seed
        self.random = np.random.default_rng(seed)

    def load(self, candidate: Candidate) -> None:
        building.read(self.workspace, unpack(candidate.encoded).astype(np.int32))

    def genotype(self) -> tuple[SmallInts, SmallInts]:
        services, origins = np.zeros((2, self.workspace.replicas), np.int32)
        building.list_origins(self.workspace, services, origins)
        return services, origins

    def build(self, services: SmallInts, origins: SmallInts) -> None:
        """Builds a placement from replicas in random order, but with every service's first replica before the rest."""
        order = self.random.permutation(len(services))
        is_extra = np.ones(len(order), bool)
        is_extra[np.unique(services[order], return_index=True)[1]] = False
        order = order[np.argsort(is_extra, kind="stable")]
        if not building.build(self.workspace, services[order], origins[order]):
            building.read(self.workspace, self._packed_once)

    def build_counts(self, counts: SmallInts, origin: int) -> None:
        services = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
        self.build(services, np.full(len(services), origin, np.int32))

    def span(self, share: float) -> None:
        """Builds a random placement. `share` sets its size, from one replica per service (0) to a full fabric (1)."""
        arrays = self._arrays
        most = min(
            arrays.servers * arrays.server_capacity / arrays.service_size.sum(),
            most_replicas(arrays) / len(arrays.arrival_rate),
        )
        counts = 1 + (most - 1) * share + self.random.random(len(arrays.arrival_rate))
        self.build_counts(np.maximum(counts, 1).astype(np.int32), building.AT_RANDOM)

    def rebuild(self, weights: Floats, capacity: float) -> None:
        """Builds a placement that gives `capacity` to the services that gain most, and packs their replicas densely."""
        counts = np.ones(len(self._arrays.arrival_rate), np.int32)
        building.choose_counts(self.workspace, *self._estimates, weights, capacity, counts)
        self.build_counts(np.minimum(counts, most_replicas(self._arrays)), building.DENSELY)

    def evaluate(self) -> Floats:
        """Returns the placement's latency, loss and power under the queueing model that guides the search."""
        traffic.evaluate(self.workspace, self._model)
        return self.workspace.traffic.totals.copy()

    def candidate(self) -> Candidate:
        """Returns the current placement as a candidate, whose `detail` is the server capacity that it takes.

        The workspace is left evaluated under the queueing model that guides the search.
        """
        traffic.evaluate(self.workspace, BOUNDED)
        values = rounded(self.workspace.traffic.totals)[self._columns]
        guide = values if self._model == BOUNDED else self.evaluate()[self._columns]
        encoded = pack(self._numbers[: building.write(self.workspace, self._numbers)])
        return Candidate(
            values,
            encoded,
            detail=float(self.workspace.replica_counts @ self._arrays.service_size),
            guide=guide,
        )

    @cached_property
    def _estimates(self) -> tuple[SmallInts, FloatCube]:
        arrays = self._arrays
        filling = arrays.servers * arrays.server_capacity / arrays.service_size.sum()
        most = min(arrays.servers, int(_Tuning.most_multiple * filling) + _Tuning.most_extra)
        counts = np.unique(np.geomspace(1, most, _Tuning.counts).round()).astype(np.int32)
        table = np.zeros((len(arrays.arrival_rate), len(counts), 3))
        building.estimate(self.workspace, self._model, counts, table)
        return counts, table

    @cached_property
    def _packed_once(self) -> SmallInts:
        return np.insert(np.array(pack_once(self._problem), np.int32), self._arrays.first_vnf[:-1], 0)

"""Tracks what is left of the links, instances and network cards while an adoption routes its requests."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from enum import Enum, auto
from random import Random

import numpy as np
from numpy.typing import NDArray

from solvers.chains.model.hosts import CARDS
from solvers.chains.model.problem import AnyRequest, AnyStep, Request, Step
from solvers.chains.rejections.arcs import Arcs, Floats
from solvers.chains.tracing.usage import TOLERANCE, Usage

Rows = NDArray[np.intp]
Loads = defaultdict[int, float]
"""What one request takes, by the row of a capacity."""

_SHARED_USE = 1e-7  # of an instance, so that chains may share one that no service's function has to itself


class Overload(Enum):
    """Says which capacities a search may overload."""

    NONE = auto()
    OF_SEARCHED = auto()
    """Those that would have room if requests that were routed by the search gave way."""
    ANY = auto()


class Capacities:
    """All capacities as the rows of one vector. `usage` has the routes that the operator gave in full.

    Each instance has a row for its traffic, one for its exclusive use, one for its server's cards, and one for each
    resource that steps take.
    """

    def __init__(self, usage: Usage, arcs: Arcs) -> None:
        self._rows: dict[Hashable, int] = {}
        self._spare: list[float] = []
        self._shares = usage.problem.rules.share_instances
        self._resources = sorted(
            {n for each in usage.problem.requests for s in each.chain for n in s.resources}
        )
        self.of_arcs = np.array(
            [self._row(*each) for each in zip(arcs.channels, arcs.spare_mbps, strict=True)], int
        )
        self.of_instances = self._instance_rows(usage, arcs)
        self.spare = np.array(self._spare)
        self._without_searched = self.spare.copy()
        self._conflicts = np.zeros(len(self.spare))  # how often each row has been overloaded
        self._loads: dict[str, Loads] = {}
        self._users = defaultdict[int, dict[str, None]](dict)

    def _row(self, key: Hashable, spare: float) -> int:
        if key not in self._rows:
            self._rows[key] = len(self._spare)
            self._spare.append(spare)
        return self._rows[key]

    def _instance_rows(self, usage: Usage, arcs: Arcs) -> Rows:
        shared = {each.id for route in usage.routes_and_backups() for each in route.instances}
        hardware, rows = usage.hardware(), []
        for name, use in usage.instances.items():
            server, slack = use.server, 1 + TOLERANCE
            exclusive = 1.0 if use.is_dedicated else (name in shared) * (_SHARED_USE if self._shares else 1.0)
            on_cards = hardware.get(server.id, {}).get(CARDS, 0.0)
            spare: dict[Hashable, float] = {
                ("mbps", name): (use.vnf.capacity_mbps or np.inf) * slack - use.mbps,
                ("use", name): slack - exclusive,
                ("cards", server.id, None): arcs.constraints.spare_mbps(server) - on_cards,
            }
            for each in self._resources:
                spare["resource", name, each] = use.vnf.resources.get(each, 0.0) * slack - use.taken.get(
                    each, 0.0
                )
            rows.append([self._row(*each) for each in spare.items()])
        return np.array(rows, int).reshape(len(rows), 3 + len(self._resources))

    def needs(self, request: AnyRequest, step: AnyStep, mbps: float) -> Floats:
        """Returns what a step takes of each row of its instance."""
        use = _SHARED_USE if self._shares and isinstance(request, Request) else 1.0
        resources: Mapping[str, float] = step.resources if isinstance(step, Step) else {}
        return np.array([mbps, use, mbps, *(resources.get(name, 0.0) for name in self._resources)])

    def left(self, own: Loads, overload: Overload = Overload.NONE) -> Floats:
        """Returns what a request that already has these loads may still take of each row."""
        if overload is Overload.ANY:
            return np.full(len(self.spare), np.inf)
        left = (self.spare if overload is Overload.NONE else self._without_searched).copy()
        left[list(own)] -= list(own.values())
        return left

    def penalties(self, rows: Rows) -> Floats:
        """Returns how much a search should avoid overloading these rows. It grows with each conflict over them."""
        return 1 + self._conflicts[rows]

    def take(self, name: str, loads: Loads, random: Random) -> list[str]:
        """Gives a request its loads. Returns the requests that lose theirs, because a capacity is overloaded."""
        self._loads[name] = loads
        self.spare[list(loads)] -= list(loads.values())
        evicted = []
        for row in (row for row, amount in loads.items() if amount):
            self._conflicts[row] += self.spare[row] < 0
            while self.spare[row] < 0 and self._users[row]:
                evicted.append(random.choice(list(self._users[row])))
                self.release(evicted[-1])
            self._users[row][name] = None
        return evicted

    def release(self, name: str) -> Loads:
        loads = self._loads.pop(name)
        self.spare[list(loads)] += list(loads.values())
        for row in loads:
            self._users[row].pop(name, None)
        return loads

"""One thread's workbench: the Python side of a kernel workspace."""

from collections.abc import Callable, Sequence

import numpy as np

from solvers.chains.flat import FlatProblem
from solvers.chains.kernels import genome, insert, prices
from solvers.chains.kernels.terms import REJECTIONS, THROUGHPUT
from solvers.chains.workspace import new_workspace, usual_policy
from solvers.compiled import Floats, Ints, SmallInts
from solvers.search import packing
from solvers.search.archive import Candidate, rounded

_TIE_BREAK = 1e-7  # of an objective's whole range


def tie_breaks(flat: FlatProblem) -> Floats:
    """Weights too small to outvote an objective, but enough to rule out needless detours and instances."""
    each = _TIE_BREAK / flat.requests
    usual_delay = flat.network.delay.mean() if flat.network.delay.any() else 1.0
    return flat.terms.weights(latency=each / usual_delay, hops=each / 100, instances=each, servers=each)


class Bench:
    def __init__(self, flat: FlatProblem, objectives: Sequence[str], halt: Ints) -> None:
        self.flat = flat
        self.workspace = new_workspace(flat, halt)
        self.columns = np.array([flat.terms[name] for name in objectives], np.int32)
        self.as_given = np.arange(flat.requests, dtype=np.int32)
        self.tie_breaks = tie_breaks(flat)
        self._slots = np.zeros(len(flat.fleet.slot_type), np.int32)
        longest = 1 + 2 * len(self._slots) + 2 * len(flat.demand.mbps) + len(self.workspace.state.arcs)
        self._genome = np.zeros(longest, np.int32)

    def begin(self, seed: int, weights: Floats | None = None, placement: bytes | None = None) -> None:
        """Start a task from a placement, or from just what is fixed, so that no trace of the last task remains."""
        self.workspace.policy, self.workspace.dice.state = usual_policy(self.flat), seed
        placement = placement or self.flat.fixed
        if placement is None:
            genome.clear(self.workspace)
        else:
            genome.read(self.workspace, packing.unpack(placement).astype(np.int32), self._slots)
        self.weigh(weights)

    def build(self, seed: int, weights: Floats | None, place: Callable[[], object]) -> None:
        """Have `place` fill an empty network or, if that leaves out a request that must run, the running one."""
        self.begin(seed, weights)
        place()
        if self.drops_running():
            self.begin(seed, weights, self.flat.carried)
            place()

    def drops_running(self) -> bool:
        """Whether a request that must be served has no route."""
        routed = self.workspace.state.routed
        return bool((routed.position[self.flat.constraints.must_serve] >= routed.count[0]).any())

    def running_first(self, order: SmallInts) -> SmallInts:
        """The same order, but with the requests that must be served ahead of the others."""
        must_serve = self.flat.constraints.must_serve[order]
        return np.concatenate([order[must_serve], order[~must_serve]])

    def weigh(self, weights: Floats | None) -> None:
        prices.set_weights(self.workspace, self.tie_breaks if weights is None else weights + self.tie_breaks)

    def insert_all(self, order: SmallInts, *, may_halt: bool = False) -> bool:
        return insert.insert_all(self.workspace, order, may_halt)

    def finish(self, *, may_halt: bool = True) -> list[Candidate]:
        """The present placement, after a last try at every rejected request with no holds barred.

        Nothing, if the search ends first: a request may be rejected only for want of room.
        """
        self.workspace.policy = usual_policy(self.flat)
        return [self.candidate()] if self.insert_all(self.flat.worthiest_first, may_halt=may_halt) else []

    def candidate(self) -> Candidate:
        """The present placement. Its `detail` is the whole objective vector."""
        length = genome.write(self.workspace, self._genome, self._slots)
        totals = rounded(self.workspace.state.totals)
        encoded = packing.pack(self._genome[:length])
        return Candidate(
            totals[self.columns], encoded, -totals[THROUGHPUT], bool(totals[REJECTIONS] == 0), totals
        )

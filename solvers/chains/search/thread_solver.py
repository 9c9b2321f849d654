"""Gives Python access to one thread's kernel workspace, which holds the placement that the thread works on."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.data.terms import REJECTIONS, THROUGHPUT
from solvers.chains.kernels.insertion import insert
from solvers.chains.kernels.paths import costs
from solvers.chains.kernels.state import codec, origins
from solvers.chains.search.limits import limit_scales, on_limited_terms
from solvers.chains.search.origins import InstanceMatcher
from solvers.chains.search.workspace import SQUARINGS, new_workspace
from solvers.compiled import Bools, Floats, Ints, SmallInts
from solvers.search import packing
from solvers.search.archive import Candidate, rounded

_TIE_BREAK = 1e-7  # of an objective's whole range
_DRIFT = 1 + 1e-10  # the rounding error between an incrementally updated sum and a recomputed sum


def tie_breaks(arrays: ProblemArrays) -> Floats:
    """Returns weights that are too small to outweigh an objective, but prevent needless detours and instances."""
    each = _TIE_BREAK / arrays.requests
    usual_delay = arrays.network.delay.mean() if arrays.network.delay.any() else 1.0
    weights = arrays.terms.weights(latency=each / usual_delay, hops=each / 100, instances=each, servers=each)
    if arrays.has_backups:
        weights[-1] = each / 2  # a lower weight on backups, so that the faster of two paths becomes the route
    return weights


class ThreadSolver:
    """Builds and edits one placement at a time. `columns` are the terms that become a candidate's `values`."""

    def __init__(self, arrays: ProblemArrays, columns: SmallInts, halt: Ints) -> None:
        self.arrays = arrays
        self.workspace = new_workspace(arrays, halt)
        self._usual_policy = self.workspace.policy.changed()
        self.columns = columns
        self.input_order = arrays.by_priority(np.arange(arrays.requests, dtype=np.int32))
        self.tie_breaks = tie_breaks(arrays)
        self.has_limits = len(arrays.limits.terms) > 0
        self.limit_scales = limit_scales(arrays)
        self.limit_weights = on_limited_terms(arrays, 1 / self.limit_scales)
        self._slots = np.zeros(len(arrays.supply.slot_type), np.int32)
        state = self.workspace.state
        of_routes = arrays.requests + len(state.step_slot) + len(state.segment_end) + len(state.arcs)
        longest = 1 + 2 * len(self._slots) + of_routes
        self._numbers = np.zeros(longest, np.int32)
        self.counts_reassignments = len(arrays.events.step_reassigned.terms) > 0

    @cached_property
    def _matcher(self) -> InstanceMatcher:
        return InstanceMatcher(self.arrays, by_cell=self.counts_reassignments)

    def begin(self, seed: int, weights: Floats | None = None, placement: bytes | None = None) -> None:
        """Resets the workspace for a new task, and loads `placement`, or else only the routes that may not move."""
        self.workspace.policy = self._usual_policy.changed()
        self.workspace.costs.squarings = SQUARINGS
        self.workspace.rng.state = seed
        placement = placement or self.arrays.fixed
        if placement is None:
            codec.clear(self.workspace)
        else:
            codec.read(self.workspace, packing.unpack(placement).astype(np.int32), self._slots)
        if self.counts_reassignments:
            self._matcher.match(self.workspace)
            origins.recount(self.workspace)
        self.weigh(weights)

    def build(self, seed: int, weights: Floats | None, place: Callable[[], object]) -> None:
        """Calls `place` to fill the empty network.

        If the result drops a request that must be served or exceeds a limit, it tries again from `arrays.start`.
        """
        self.begin(seed, weights)
        place()
        if self.drops_running() or not self.keeps_limits():
            self.begin(seed, weights, self.arrays.start)
            place()

    def quick_placement(self) -> Candidate:
        """Inserts the requests in their given order, with weights only on the limited terms and the tie-breaks."""
        self.build(0, self.limit_weights, lambda: self.insert_all(self.running_first(self.input_order)))
        return self.candidate()

    @property
    def is_routed(self) -> Bools:
        """Whether each request has a route in the current placement."""
        routed = self.workspace.state.routed
        return np.asarray(routed.position < routed.count[0])

    @property
    def step_servers(self) -> SmallInts:
        """The server of each step in the current placement, or NONE if its request is rejected."""
        state = self.workspace.state
        return np.append(state.slot_server, np.int32(NONE)).take(state.step_slot)

    def drops_running(self) -> bool:
        """Returns whether a request that must be served has no route."""
        return not self.is_routed[self.arrays.constraints.must_serve].all()

    def levels(self) -> Floats:
        """Returns the current value of each limited term."""
        return self.workspace.state.totals[self.arrays.limits.terms]

    def keeps_limits(self) -> bool:
        return not self.has_limits or bool((self.levels() <= self.arrays.limits.most * _DRIFT).all())

    @property
    def step_cells(self) -> SmallInts:
        """Returns the NUMA cell of each step's instance, or NONE."""
        state = self.workspace.state
        return np.append(state.slot_cell, np.int32(NONE))[state.step_slot]

    def running_first(self, order: SmallInts) -> SmallInts:
        """Returns the order with the requests that must be served at the front, and otherwise by priority."""
        order = self.arrays.by_priority(order)
        must_serve = self.arrays.constraints.must_serve[order]
        return np.concatenate([order[must_serve], order[~must_serve]])

    def weigh(self, weights: Floats | None) -> None:
        costs.set_weights(self.workspace, self.tie_breaks if weights is None else weights + self.tie_breaks)

    def insert_all(self, order: SmallInts, *, may_halt: bool = False) -> bool:
        return insert.insert_all(self.workspace, order, may_halt)

    def move_steps(
        self, servers: SmallInts, also: Bools | bool = False, cells: SmallInts | None = None
    ) -> None:
        """Reinserts each request whose steps get other `servers`, and those marked in `also`, with its steps there.

        A step with the server NONE may run anywhere, and so may a request that does not fit as given. `cells` gives
        each step a NUMA cell in the same way.
        """
        arrays, workspace = self.arrays, self.workspace
        demand, constraints = arrays.demand, arrays.constraints
        moves = servers != self.step_servers
        if cells is not None:
            moves |= cells != self.step_cells
        is_affected = also | (np.bincount(demand.step_request, moves, arrays.requests) > 0)
        is_affected[demand.owner[is_affected]] = True
        is_affected = is_affected[demand.owner] & ~constraints.frozen & ~constraints.frozen[demand.owner]
        # The largest go first, as they fit least easily on instances and links.
        order = np.flatnonzero(is_affected).astype(np.int32)
        order = self.running_first(order[np.argsort(-demand.requested_mbps[order], kind="stable")])
        codec.reject_each(workspace, order)
        pins = np.where(constraints.pin == NONE, servers, constraints.pin)
        workspace.constraints = constraints.changed(
            pin=pins, cell=constraints.cell if cells is None else cells, restricts=True
        )
        workspace.policy.reuse_first = True
        try:
            self.insert_all(order, may_halt=True)
        finally:
            workspace.constraints = constraints
        self.insert_all(order, may_halt=True)

    @contextmanager
    def leaving_out(self, requests: Bools) -> Iterator[None]:
        """Rejects the marked requests, and keeps the moves from inserting them for the duration of the block.

        A backup follows its request, whatever its own mark, because a move inserts the two together.
        """
        requests = requests[self.arrays.demand.owner]
        constraints = self.arrays.constraints
        codec.reject_each(self.workspace, np.flatnonzero(requests).astype(np.int32))
        self.workspace.constraints = constraints.changed(frozen=constraints.frozen | requests)
        try:
            yield
        finally:
            self.workspace.constraints = constraints

    def reroute_over(self, links: Bools, servers: SmallInts) -> None:
        """Reroutes the requests that use a leased link outside `links`, as if those `links` were already leased.

        The weights must be set again afterwards.
        """
        state, of_link = self.workspace.state, self.workspace.costs.of_link
        is_dropped = ~links & (of_link > 0)
        last_segments = self.arrays.demand.first_segment[1:] - 1
        uses_dropped = np.zeros(self.arrays.requests, bool)
        for request in np.flatnonzero(self.is_routed & (np.diff(self.arrays.demand.first_segment) > 0)):
            arcs = state.arcs[state.first_arc[request] : state.segment_end[last_segments[request]]]
            uses_dropped[request] = is_dropped[arcs >> 1].any()
        of_link[links] = 0.0
        self.move_steps(servers, uses_dropped)

    def finish(self, *, may_halt: bool = True, exact_last: bool = True) -> list[Candidate]:
        """Tries thoroughly to insert every rejected request, and returns the placement in a list.

        The list is empty if the search ends first, because a request may be rejected only for lack of capacity.
        """
        self.workspace.policy = self._usual_policy.changed(exact_last=exact_last)
        if self.has_limits:
            self.weigh(self.limit_weights)
        return [self.candidate()] if self.insert_all(self.arrays.densest_first, may_halt=may_halt) else []

    def return_to_instances(self) -> int:
        """Gives steps their previous instances wherever no objective changes, and returns how many steps that is.

        If reassignments are counted, an objective may also improve.
        """
        self._matcher.match(self.workspace)
        origins.recount(self.workspace)
        totals, limits = self.workspace.state.totals, self.arrays.limits
        least, most = np.full(len(totals), -np.inf), np.full(len(totals), np.inf)
        drift = np.abs(totals[self.columns]) * (_DRIFT - 1)
        most[self.columns] = totals[self.columns] + drift
        most[limits.terms] = np.minimum(most[limits.terms], np.maximum(limits.most, totals[limits.terms]))
        if not self.counts_reassignments:
            least[self.columns] = totals[self.columns] - drift
        return origins.return_to_instances(self.workspace, least, most)

    def encode(self) -> bytes:
        """Returns the current placement in its stored form. As a side effect, it recomputes the totals."""
        origin_of = self._matcher.match(self.workspace) if self.counts_reassignments else None
        numbers = self._numbers[: codec.write(self.workspace, self._numbers, self._slots)]
        if origin_of is not None:
            running = np.flatnonzero(self.workspace.state.slot_server != NONE)
            numbers = np.append(numbers, 1 + origin_of[running[np.argsort(self._slots[running])]])
        return packing.pack(numbers)

    def candidate(self) -> Candidate:
        """Returns the current placement for the archive, with the values of all terms in `detail`.

        If rounding errors hid that the placement exceeds a limit, it returns `arrays.start` instead.
        """
        if self.counts_reassignments:
            self.return_to_instances()
        encoded = self.encode()
        if not self.keeps_limits():
            self.begin(0, placement=self.arrays.start)
            encoded = self.encode()
        totals = rounded(self.workspace.state.totals)
        served, is_complete = -totals[THROUGHPUT], bool(totals[REJECTIONS] == 0)
        precedence = self.arrays.shares_by_tier(self.is_routed) if self.arrays.demand.has_tiers else ()
        return Candidate(totals[self.columns], encoded, served, is_complete, totals, precedence=precedence)

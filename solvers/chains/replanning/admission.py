"""Gives capacity to the requests of a re-plan, one group after another.

The routes that still work come first, and then the running requests that have to move or have changed. The new, the
withdrawn and those that were rejected before follow. Within the running and within the others, a higher priority goes
first. New backups get the capacity that is left.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np

from solvers.chains.arrays.events import coefficients_of
from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.kernels.data import terms
from solvers.chains.kernels.data.problem import UNLIMITED
from solvers.chains.model.situation import ChannelLoads
from solvers.chains.objectives import ceilings_of
from solvers.chains.objectives.quotas import QuotaSum, excused_from_quota
from solvers.chains.replanning.preemption import Preemption
from solvers.chains.replanning.warm_start import with_old_routes, within_limits, working_routes
from solvers.chains.search.burst import BurstParams, apply_burst
from solvers.chains.search.search import Search
from solvers.chains.search.thread_solver import ThreadSolver
from solvers.chains.search.weights import Normalizer
from solvers.chains.solutions.encoding import restricted
from solvers.compiled import Bools, Floats
from solvers.search.tolerance import SLACK

_OTHER_OBJECTIVES = 1e-3  # the total weight of the other objectives, where one migration weighs 1
_EFFORT = 3000
_MOST_TURNS = 12  # if the groups alternate more often from tier to tier, they are admitted as one
_EFFORT_PER_REQUEST = 300


def keep_running(search: Search) -> int:
    """Starts the search from the routes that still work, and marks which it may not drop or move.

    Returns how many of those routes are left out because they would exceed a limit.
    """
    arrays = search.arrays
    constraints = arrays.constraints
    placement, working = working_routes(arrays)
    arrays.start, intact = within_limits(search, placement, working)
    constraints.must_serve[intact] = True
    is_tolerated = among(arrays, arrays.terms.situation.tolerated.requests) & ~arrays.is_backup
    # The arrays lack a tolerated request's constraints, so it must not get any other route.
    arrays.demand.hard_budget[is_tolerated & ~constraints.must_serve] = -1.0
    if search.problem.keep_existing:
        constraints.frozen[intact] = True
        arrays.fixed = arrays.start
    elif is_tolerated.any():
        constraints.frozen[:] = is_tolerated & constraints.must_serve
        arrays.fixed = restricted(arrays.start, arrays.sizes, constraints.frozen)
    return len(working) - len(intact)


def among(arrays: ProblemArrays, names: Iterable[str]) -> Bools:
    """Returns a mask of the requests with these ids, and of their backups."""
    named = set(names)
    return np.array([request.id in named for request in arrays.terms.situation.to_place])


def least_moving(solver: ThreadSolver) -> BurstParams:
    """Returns the parameters of a burst that serves the most traffic, and then makes the fewest migrations."""
    arrays = solver.arrays
    normalizer = Normalizer.by_size(solver.columns, solver.quick_placement())
    weights = normalizer.weights(np.full(len(solver.columns), _OTHER_OBJECTIVES / len(solver.columns)))
    migrations = arrays.terms["migrations"]
    weights[migrations] = 1.0
    weights[terms.REJECTIONS] = coefficients_of(arrays.events.request_rejected, migrations).sum() + 1.0
    weights[terms.THROUGHPUT] = 10 * arrays.requests * weights[terms.REJECTIONS]
    return BurstParams(weights, min(_EFFORT, _EFFORT_PER_REQUEST * arrays.movable))


class Admission:
    """Adds one group of requests after another to `arrays.start`, and marks them as `must_serve`."""

    def __init__(self, search: Search, solver: ThreadSolver, params: BurstParams) -> None:
        assert search.problem.previous is not None
        self._search = search
        self._solver = solver
        self._params = params
        self._previous = search.problem.previous
        self._arrays = arrays = search.arrays
        self._must_serve = arrays.constraints.must_serve
        is_routable = search.lower_bounds.least_delay <= arrays.demand.hard_budget + 1e-9
        self._waiting = is_routable & ~self._must_serve & ~arrays.is_backup
        situation = arrays.terms.situation
        limited = [arrays.terms.definitions[term] for term in arrays.limits.terms]
        ceilings = {each.name: most for each, most in ceilings_of(situation.problem).items()}
        self._is_exceeded = np.array([each.name in situation.tolerated.limits for each in limited], bool)
        self._is_quota = np.array([isinstance(each, QuotaSum) for each in limited], bool)
        self._is_excused = among(arrays, excused_from_quota(situation) if situation.problem.quota else ())
        self._ceilings = SLACK * np.array([ceilings[each.name] for each in limited])

    def admit_all(self) -> None:
        """Admits all groups. Without `comes_first`, the search may later give their capacity to larger requests."""
        arrays, previous = self._arrays, self._previous
        has_run = among(arrays, [*previous.placement.served_keys, *previous.recut])
        is_stranded = among(arrays, arrays.terms.situation.stranded)
        was_withdrawn = among(arrays, previous.withdrawn)
        is_retried = among(arrays, previous.retried)
        restore_running = partial(self._restore, is_hit=is_stranded)
        restore_withdrawn = partial(self._restore, is_hit=was_withdrawn)
        if not (previous.comes_first or arrays.demand.has_tiers):
            if arrays.has_backups or previous.tolerated or self._is_excused.any():
                restore_running(has_run, binds=previous.tolerated is not None)
                restore_withdrawn(was_withdrawn, binds=False)
            return
        is_unchanged = has_run & ~among(arrays, [*previous.changed, *previous.recut])
        self._by_priority((is_unchanged, restore_running), (is_stranded, restore_running))
        self._admit(has_run)
        self._by_priority(
            (~is_retried, self._admit), (was_withdrawn, restore_withdrawn), (is_retried, self._admit)
        )

    def _by_priority(self, *groups: tuple[Bools, Callable[[Bools], None]]) -> None:
        """Admits the highest tier of each group in turn, then the next tier, and so on. Each group has its method."""
        tier = self._arrays.demand.tier
        # Each waiting request is in the first group that has it. The added last row catches those in none.
        group_of = np.argmax([*(members for members, _ in groups), self._waiting], axis=0)
        waiting = np.flatnonzero(self._waiting & (group_of < len(groups)))
        in_order = waiting[np.lexsort((group_of[waiting], -tier[waiting]))]
        # Successive tiers of one group are admitted together, as insertions and bursts keep to the tiers themselves.
        turns = [
            (number, list(members)) for number, members in groupby(in_order.tolist(), group_of.__getitem__)
        ]
        for number, members in turns if len(turns) <= _MOST_TURNS else [(0, in_order.tolist())]:
            groups[number][1](np.isin(np.arange(len(tier)), members))

    def _restore(self, group: Bools, is_hit: Bools, *, binds: bool = True) -> None:
        """Admits requests that have run before, even if they displace backups.

        A limit that is already exceeded does not keep out the requests that a failure has hit (`is_hit`), and a quota
        does not keep out those that are excused from it.
        """
        is_hit = is_hit & group & self._waiting
        if self._is_exceeded.any():
            self._admit(group)
            self._admit_beyond(is_hit, self._is_exceeded)
        else:
            self._admit(group, binds=binds, displaces_backups=True)
        if not (is_hit & self._is_excused).any():
            return
        self._begin(self._arrays.start)
        if (is_excused := is_hit & self._is_excused & ~self._solver.is_routed).any():
            self._must_serve |= self._solver.is_routed & group
            self._admit_beyond(is_excused, self._is_exceeded | self._is_quota)

    def _admit_beyond(self, group: Bools, is_lifted: Bools) -> None:
        """Admits requests with some limits lifted. A limit that they exceed is then kept at the level reached."""
        most = self._arrays.limits.most
        reached = most.copy()
        most[is_lifted] = UNLIMITED
        self._waiting |= group & ~self._must_serve
        self._admit(group, displaces_backups=True, weights=self._params.weights + self._solver.limit_weights)
        self._begin(self._arrays.start)
        self._solver.encode()
        levels = self._solver.levels()
        is_over = is_lifted & (levels > self._ceilings)
        most[is_lifted] = np.where(is_over, np.maximum(levels, reached), self._ceilings)[is_lifted]
        self._is_exceeded = is_over & ~self._is_quota

    def _admit(
        self,
        group: Bools,
        *,
        binds: bool = True,
        displaces_backups: bool = False,
        weights: Floats | None = None,
    ) -> None:
        """Inserts a group of requests. With `binds`, a request that gets a route is never dropped for a later group."""
        arrays, solver = self._arrays, self._solver
        group = group & self._waiting
        self._waiting &= ~group
        if not group.any():
            return
        weights = self._params.weights if weights is None else weights
        self._begin(arrays.start, weights)
        solver.insert_all(arrays.densest_first[group[arrays.densest_first]])
        placement, placed = solver.encode(), solver.is_routed & group
        if not np.array_equal(placed, group):
            may_stay = self._must_serve | ~arrays.protection.is_optional
            start = self._only(arrays.start, may_stay)
            placement, placed = self._try_harder(start, group, weights)
            if self._previous.withheld_for and not np.array_equal(placed, group):
                placement, placed = self._on_own_bandwidth(start, group, placed, weights) or (
                    placement,
                    placed,
                )
        self._begin(placement)
        solver.encode()
        if not solver.keeps_limits():
            return
        arrays.start = placement
        # Under `hold` the old backups keep their capacity, so nothing is gained by giving them up.
        if displaces_backups and self._previous.withheld is None and not np.array_equal(placed, group):
            with_more = self._displace_backups(group, placed, weights)
            binds |= not np.array_equal(with_more, placed)
            placed = with_more
        if arrays.demand.has_tiers and not np.array_equal(placed, group):
            served = Preemption(self._search, solver, self._params, group).make_room()
            placed = placed if served is None else served & group
        # Which of the last group's requests are served is best left to the search.
        if binds and (np.array_equal(placed, group) or self._waiting.any() or self._previous.tolerated):
            self._must_serve |= placed

    def _try_harder(self, start: bytes, group: Bools, weights: Floats) -> tuple[bytes, Bools]:
        """Inserts a group without its optional backups, and moves other routes if that serves more of the group."""
        arrays, solver = self._arrays, self._solver
        order = arrays.densest_first[group[arrays.densest_first]]
        self._begin(start, weights)
        solver.workspace.policy.skips_backups = True
        solver.insert_all(order)
        placement, placed = solver.encode(), solver.is_routed & group
        if np.array_equal(placed, group):
            return placement, placed
        frozen = arrays.constraints.frozen
        is_later = ~(solver.is_routed | group)[arrays.demand.owner] & ~frozen
        frozen |= is_later  # freezing these requests stops the burst from inserting them
        # A backup that must stay has to move with its route.
        solver.workspace.policy.skips_backups = not self._must_serve[arrays.protection.is_optional].any()
        apply_burst(solver, replace(self._params, weights=weights))
        solver.insert_all(order)
        frozen &= ~is_later
        if arrays.amount_of(solver.is_routed & group) > arrays.amount_of(placed):
            return solver.encode(), solver.is_routed & group
        return placement, placed

    def _on_own_bandwidth(
        self, start: bytes, group: Bools, placed: Bools, weights: Floats
    ) -> tuple[bytes, Bools] | None:
        """Under `hold`, lets each request use the bandwidth that is withheld for it. Unplaced requests go first.

        Returns None unless that serves more. If it does, the routes are frozen, so that no other request can take that
        bandwidth.
        """
        arrays, solver = self._arrays, self._solver
        situation = arrays.terms.situation
        channels = [
            (link, end) for link in situation.problem.topology.links for end in (link.source, link.target)
        ]
        limit, load = arrays.network.limit, solver.workspace.state.load
        original = limit.copy()
        self._begin(start, weights)
        solver.workspace.policy.skips_backups = True
        for request in np.concatenate([np.flatnonzero(group & ~placed), np.flatnonzero(placed)]).astype(
            np.int32
        ):
            own = np.zeros(len(limit))
            if withheld := self._previous.withheld_for.get(situation.to_place[request].id):
                own_mbps = ChannelLoads(withheld).on
                own = (original >= 0) * np.array([own_mbps(*channel) for channel in channels])
            limit_before, load_before = limit.copy(), load.copy()
            limit += own
            solver.workspace.path_cache.version += 1
            solver.insert_all(np.array([request]))
            limit[:] = limit_before + np.minimum(own, (load - load_before)[arrays.network.channel])
        placement, with_own = solver.encode(), solver.is_routed & group
        if arrays.amount_of(with_own) <= arrays.amount_of(placed) or not solver.keeps_limits():
            limit[:] = original
            return None
        self._must_serve |= with_own
        arrays.constraints.frozen |= with_own
        arrays.fixed = self._only(placement, arrays.constraints.frozen)
        return placement, with_own

    def _displace_backups(self, group: Bools, placed: Bools, weights: Floats) -> Bools:
        """Removes working backups where that lets more requests of a group fit. Returns the requests then placed."""
        arrays, solver = self._arrays, self._solver
        is_optional = arrays.protection.is_optional
        backups = self._must_serve & is_optional
        if not backups.any():
            return placed
        self._must_serve &= ~backups
        bare, with_more = self._try_harder(self._only(arrays.start, ~is_optional), group, weights)
        if arrays.amount_of(with_more) > arrays.amount_of(placed):
            self._begin(bare)
            lacking = np.flatnonzero(is_optional & ~solver.is_routed).tolist()
            placement, _ = within_limits(self._search, *with_old_routes(arrays, bare, lacking))
            self._begin(placement)
            solver.encode()
            if solver.is_routed[with_more | self._must_serve].all() and solver.keeps_limits():
                arrays.start, placed = placement, with_more
                backups &= solver.is_routed
                if arrays.fixed is not None:
                    arrays.constraints.frozen &= solver.is_routed
                    arrays.fixed = self._only(placement, arrays.constraints.frozen)
        self._must_serve |= backups
        return placed

    def _begin(self, placement: bytes | None, weights: Floats | None = None) -> None:
        self._solver.begin(self._search.run.new_seed(), weights, placement)

    def _only(self, placement: bytes | None, keep: Bools) -> bytes:
        assert placement is not None
        return placement if keep.all() else restricted(placement, self._arrays.sizes, keep)

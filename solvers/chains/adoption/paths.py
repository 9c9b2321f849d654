"""Finds the unknown paths of one route, backup or network service whose instances are known, the fastest first."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from solvers.chains.adoption.capacities import Capacities, Loads, Overload, Rows
from solvers.chains.constraints.lowering import ConstraintSet
from solvers.chains.model.failures import Failure, failures_hitting
from solvers.chains.model.problem import AnyRequest, Request
from solvers.chains.model.services import VirtualLink
from solvers.chains.rejections.arcs import Arcs, Floats, Mask, PathBound
from solvers.chains.tracing.usage import Usage

_MULTIPLIERS = (0.0, 0.1, 1.0, 1000.0)  # on the sums that have a bound, relative to delay

End = int | list[str]
"""The position of a step, or the nodes at which a path may end."""


@dataclass(frozen=True)
class Attempt:
    """The settings of one search, and the loads that its request has so far."""

    overload: Overload
    is_random: bool = False
    avoided: frozenset[Failure] = frozenset()
    """The failures that hit the other route of a protected request."""
    loads: Loads = field(default_factory=lambda: defaultdict(float))


@dataclass(frozen=True)
class Segment:
    start: End
    end: End
    mbps: float
    back: float
    asked: Request | VirtualLink


class PathSearch:
    """Searches the network. `usage` has the routes that the operator gave in full."""

    def __init__(self, usage: Usage, constraints: ConstraintSet, seed: int) -> None:
        self._situation = usage.situation
        self._constraints = constraints
        self._arcs = arcs = Arcs(usage, constraints)
        self.node_numbers = arcs.number
        self.capacities = Capacities(usage, arcs)
        self.random = np.random.default_rng(seed)
        self.unit = float(arcs.delays.mean()) if arcs.delays.any() else 1.0
        """A typical link's delay, in which random costs and tie-breaks are measured."""
        # Of equally fast paths, the one with fewer links is taken.
        self._costs = arcs.delays + 1e-6 * self.unit
        self._tree = lru_cache(4096)(
            lambda node: arcs.shortest_paths(arcs.at(node), arcs.as_routed(node, self._costs))
        )

    def distances(self, end: End, hosts: Sequence[str]) -> Floats:
        """Returns the delay from an end to each node in the empty network. `hosts` are the nodes of the steps."""
        return np.asarray(np.min([self._tree(node).distances for node in _nodes(end, hosts)], axis=0))

    def penalties(self, rows: Rows, amounts: Floats | float, attempt: Attempt) -> Floats:
        """Returns the cost of taking amounts of some capacities. It is infinite where they may not be taken."""
        capacities = self.capacities
        overloads = np.maximum(capacities.left(attempt.loads)[rows], 0.0) < amounts
        if attempt.overload is Overload.NONE:
            return np.where(overloads, np.inf, 0.0)
        is_barred = np.maximum(capacities.left(attempt.loads, attempt.overload)[rows], 0.0) < amounts
        return np.where(is_barred, np.inf, overloads * capacities.penalties(rows) * self._arcs.total_delay_ms)

    def fits(self, attempt: Attempt) -> bool:
        loaded = [row for row, amount in attempt.loads.items() if amount]
        return bool((self.capacities.left(attempt.loads, attempt.overload)[loaded] >= 0).all())

    def route(
        self,
        request: AnyRequest,
        segments: list[Segment],
        hosts: Sequence[str],
        given: list[list[str] | None],
        attempt: Attempt,
    ) -> list[list[str]] | None:
        """Finds the unknown paths of an embedding whose instances are chosen."""
        ends = [(_nodes(each.start, hosts)[0], _nodes(each.end, hosts)) for each in segments]
        if isinstance(request, Request) and self._constraints.region(request) and len(ends[-1][1]) > 1:
            # Only the target at which the route ends may lie outside its region, so each is tried by itself.
            last, distances = ends.pop()[0], self.distances(segments[-1].start, hosts)
            targets = sorted(request.possible_targets, key=lambda node: distances[self._arcs.number[node]])
            tries = (
                self._join(request, segments, [*ends, (last, [each])], given, attempt) for each in targets
            )
            return next(filter(None, tries), None)
        return self._join(request, segments, ends, given, attempt)

    def _join(
        self,
        request: AnyRequest,
        segments: list[Segment],
        ends: list[tuple[str, list[str]]],
        given: list[list[str] | None],
        attempt: Attempt,
    ) -> list[list[str]] | None:
        """Finds a path between each pair of ends. A chain's bounds hold for all its segments together."""
        for multiplier in _MULTIPLIERS:
            trial = replace(attempt, loads=attempt.loads.copy())
            found: list[list[int]] = []
            for segment, (start, goals), known in zip(segments, ends, given, strict=True):
                if known is None:
                    closed = self._closed(request, ends, found, attempt)
                    path = self._path(start, goals, self._arc_costs(segment, multiplier, closed, trial))
                else:
                    path = self._follow(start, known)
                if path is None:
                    return None
                found.append(path)
                for arc in path:
                    trial.loads[int(self.capacities.of_arcs[arc])] += segment.mbps
                    trial.loads[int(self.capacities.of_arcs[self._arcs.opposite[arc]])] += segment.back
            if attempt.overload is Overload.ANY or (
                self.fits(trial) and self._keeps_bounds(request, segments, found)
            ):
                attempt.loads.update(trial.loads)
                return [[self._arcs.links[arc].id for arc in path] for path in found]
            if not any(self._arcs.bounds(each.asked) for each in segments):
                break
        return None

    def _closed(
        self, request: AnyRequest, ends: list[tuple[str, list[str]]], found: list[list[int]], attempt: Attempt
    ) -> Mask:
        """Returns the arcs that the next segment of a chain may not cross, whatever room they have."""
        arcs = self._arcs
        if not isinstance(request, Request) or attempt.overload is Overload.ANY:
            return np.zeros(len(arcs.links), bool)
        goals, may_enter = ends[len(found)][1], arcs.region(request, ends[-1][1])
        if self._situation.problem.rules.simple_paths:
            later = [node for _, nodes in ends[len(found) + 1 :] if len(nodes) == 1 for node in nodes]
            may_enter[[arcs.number[node] for node in later if node not in goals]] = False
            may_enter[arcs.heads[[arc for path in found for arc in path]]] = False
            may_enter[arcs.number[request.source]] = False
        may_enter[[arcs.number[each.id] for each in attempt.avoided if each.kind == "node"]] = False
        closed: Mask = ~may_enter[arcs.heads]
        if attempt.avoided:
            closed |= [
                not attempt.avoided.isdisjoint(failures_hitting([link], (), ())) for link in arcs.links
            ]
        return closed

    def _arc_costs(self, segment: Segment, multiplier: float, closed: Mask, attempt: Attempt) -> Floats:
        arcs, rows = self._arcs, self.capacities.of_arcs
        is_shared = rows == rows[arcs.opposite]
        costs = self._costs + self.penalties(rows, segment.mbps + segment.back * is_shared, attempt)
        if segment.back:
            costs += self.penalties(rows[arcs.opposite], segment.back, attempt)
        if attempt.is_random:
            costs += self.random.exponential(self.unit, len(costs))
        for bound in arcs.bounds(segment.asked) if multiplier else ():
            weight = self.random.random() if attempt.is_random else 1.0
            costs += weight * multiplier * self.unit * bound.of_arcs / (bound.of_arcs.mean() or 1.0)
        return np.where(closed, np.inf, costs)

    def _path(self, start: str, goals: list[str], costs: Floats) -> list[int] | None:
        """Returns the cheapest path. The fastest path of the empty network is tried first, as that needs no search."""
        arcs, numbers = self._arcs, [self._arcs.number[goal] for goal in goals]
        for is_cached in True, False:
            tree = (
                self._tree(start)
                if is_cached
                else arcs.shortest_paths(arcs.at(start), arcs.as_routed(start, costs))
            )
            goal = min(numbers, key=tree.distances.__getitem__)
            if tree.distances[goal] == np.inf:
                break
            path = arcs.path(tree, goal)
            if not is_cached or (costs[path] == self._costs[path]).all():
                return path
        return None

    def _follow(self, start: str, links: list[str]) -> list[int] | None:
        """Returns the arcs of a given path, or None if it does not join up or a link is down."""
        arcs, path = self._arcs, []
        for name in links:
            if (arc := next((n for n in arcs.of_link[name] if arcs.leaving[n] == start), None)) is None:
                return None
            path.append(arc)
            start = arcs.leaving[arcs.opposite[arc]]
        return path

    def _keeps_bounds(self, request: AnyRequest, segments: list[Segment], paths: list[list[int]]) -> bool:
        arcs = self._arcs
        if not isinstance(request, Request):
            pairs = zip(segments, paths, strict=True)
            return all(bound.is_kept_by(path) for each, path in pairs for bound in arcs.bounds(each.asked))
        whole, bounds = [arc for path in paths for arc in path], arcs.bounds(request)
        if (most := arcs.constraints.delay.bound(request)) is not None:
            bounds.append(PathBound("", most - self._situation.processing_ms(request), arcs.delays))
        return all(bound.is_kept_by(whole) for bound in bounds)


def _nodes(end: End, hosts: Sequence[str]) -> list[str]:
    return end if isinstance(end, list) else [hosts[end]]

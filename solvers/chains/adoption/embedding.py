"""Finds the unknown instances and paths of one route, backup or network service, the fastest first."""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import accumulate, islice, pairwise
from operator import mul

import numpy as np

from solvers.chains.adoption.capacities import Capacities, Loads, Overload, Rows
from solvers.chains.constraints.lowering import ConstraintSet, StepRequirements, admitted
from solvers.chains.model.failures import Failure, failures_hitting
from solvers.chains.model.problem import AnyRequest, Request, Server, steps_of
from solvers.chains.model.services import VirtualLink
from solvers.chains.rejections.arcs import Arcs, Floats, Mask, PathBound
from solvers.chains.tracing.usage import Usage

_CANDIDATES = 8  # instances for each step
_CHOICES = 12  # combinations of instances whose paths are searched
_EXPANSIONS = 2000
_MULTIPLIERS = (0.0, 0.1, 1.0, 1000.0)  # on the sums that have a bound, relative to delay

End = int | list[str]
"""The position of a step, or the nodes at which a path may end."""


@dataclass(frozen=True)
class Embedding:
    """The instances and paths of a route, a backup or a service. None stands for what is unknown."""

    instances: list[str] | None
    paths: list[list[str] | None]


@dataclass(frozen=True)
class Attempt:
    """The settings of one search, and the loads that its request has so far."""

    overload: Overload
    is_random: bool = False
    avoided: frozenset[Failure] = frozenset()
    """The failures that hit the other route of a protected request."""
    loads: Loads = field(default_factory=lambda: defaultdict(float))


@dataclass(frozen=True)
class _Segment:
    start: End
    end: End
    mbps: float
    back: float
    asked: Request | VirtualLink


class Embedder:
    """Searches the network and the running instances. `usage` has the routes that the operator gave in full."""

    def __init__(self, usage: Usage, seed: int) -> None:
        self._situation = usage.situation
        self._constraints = ConstraintSet.in_use(usage.situation)
        self._arcs = arcs = Arcs(usage, self._constraints)
        self.capacities = Capacities(usage, arcs)
        self._instances = usage.instances
        self._listed = list(usage.instances.values())
        self._number = {each.id: number for number, each in enumerate(self._listed)}
        self._node = np.array([arcs.number[each.server.node] for each in self._listed], int)
        self._vnfs = {vnf.id: vnf for vnf in usage.problem.vnfs}
        self._links = {link.id: link for link in usage.problem.topology.links}
        self._random = np.random.default_rng(seed)
        self._unit = float(arcs.delays.mean()) if arcs.delays.any() else 1.0
        self._costs = (
            arcs.delays + 1e-6 * self._unit
        )  # of equally fast paths, the one with fewer links is taken
        self._tree = lru_cache(4096)(lambda node: arcs.shortest_paths(arcs.at(node), self._costs))
        self._admitted = lru_cache(None)(self._admitted_instances)
        self._members = defaultdict[str, dict[tuple[str, int], Server]](dict)

    def find(self, request: AnyRequest, given: Embedding, attempt: Attempt) -> Embedding | None:
        """Completes an embedding and adds to the attempt's loads, or returns None if no way is found."""
        segments, needs = self._demand(request)
        choices = (
            self._choices(request, segments, needs, attempt)
            if given.instances is None
            else iter([[self._number[name] for name in given.instances]])
        )
        for chosen in islice(choices, _CHOICES):
            trial = replace(attempt, loads=attempt.loads.copy())
            if self._host(chosen, needs, trial):
                paths = self._route(request, segments, chosen, given.paths, trial)
                if paths is not None:
                    attempt.loads.update(trial.loads)
                    return Embedding([self._listed[number].id for number in chosen], list(paths))
        return None

    def set_member(self, group: str, member: tuple[str, int], instance: str | None) -> None:
        """Records the instance of a placement group's member, which is a request and a step. None removes it."""
        if instance is None:
            del self._members[group][member]
        else:
            self._members[group][member] = self._instances[instance].server

    def failures_hitting(self, embedding: Embedding) -> set[Failure]:
        """Returns the failures that would hit the known parts of a route."""
        links = [self._links[name] for path in embedding.paths for name in path or ()]
        servers = [self._instances[name].server for name in embedding.instances or ()]
        nodes = [*(end for link in links for end in (link.source, link.target)), *(s.node for s in servers)]
        return failures_hitting(links, nodes, servers)

    def _demand(self, request: AnyRequest) -> tuple[list[_Segment], list[Floats]]:
        """Returns a request's segments or virtual links, and what each of its steps takes of an instance."""
        if isinstance(request, Request):
            factors = (self._vnfs[step.vnf].bandwidth_factor for step in request.chain)
            rates, back = list(accumulate(factors, mul, initial=request.bandwidth_mbps)), request.return_mbps
            ends: list[End] = [[request.source], *range(len(request.chain)), request.possible_targets]
            pairs = zip(pairwise(ends), rates, strict=True)
            segments = [_Segment(start, end, mbps, back, request) for (start, end), mbps in pairs]
            entering = [mbps + back for mbps in rates[:-1]]
        else:
            position = {function.id: at for at, function in enumerate(request.functions)}
            segments, entering = [], list(request.mbps_into().values())
            for link in request.links:
                ends = [position[end] if isinstance(end, str) else [end.node] for end in link.ends]
                segments.append(_Segment(ends[0], ends[1], link.bandwidth_mbps, link.bandwidth_mbps, link))
        steps = zip(steps_of(request), entering, strict=True)
        return segments, [self.capacities.needs(request, step, mbps) for step, mbps in steps]

    def _choices(
        self, request: AnyRequest, segments: list[_Segment], needs: list[Floats], attempt: Attempt
    ) -> Iterator[list[int]]:
        """Yields combinations of instances, by the delay of their paths in the empty network."""
        shortlists = [self._shortlist(request, at, segments, need, attempt) for at, need in enumerate(needs)]
        queue: list[tuple[float, int, float, list[int]]] = [(0.0, 0, 0.0, [])]
        for _ in range(_EXPANSIONS):
            if not queue:
                return
            _, _, cost, chosen = heapq.heappop(queue)
            if (at := len(chosen)) == len(needs):
                yield chosen
                continue
            candidates, penalties = shortlists[at]
            costs = cost + penalties + self._delays(at, candidates, segments, chosen)
            is_open_chain = isinstance(request, Request) and at < len(needs) - 1
            onward = self._distances(segments[-1].end, chosen)[self._node[candidates]] if is_open_chain else 0
            for number, so_far, estimate in zip(candidates.tolist(), costs, costs + onward, strict=True):
                if estimate < np.inf and self._may_follow(request, chosen, number, attempt):
                    heapq.heappush(queue, (round(estimate / self._unit, 5), -at, so_far, [*chosen, number]))

    def _shortlist(
        self, request: AnyRequest, at: int, segments: list[_Segment], need: Floats, attempt: Attempt
    ) -> tuple[Rows, Floats]:
        """Returns the nearest instances that could run a step, and a cost for each that is added to its delays."""
        step, capacities = steps_of(request)[at], self.capacities
        requirements = (
            () if attempt.overload is Overload.ANY else self._constraints.requirements(request, step)
        )
        candidates = self._admitted(step.vnf, requirements)
        rows = capacities.of_instances[candidates]
        if isinstance(request, Request):  # a backup may use the instances that its route has to itself
            own = [row for row in attempt.loads if row in rows[:, 1]]
            attempt = replace(attempt, loads=defaultdict(float, attempt.loads | dict.fromkeys(own, 0.0)))
        penalties = self._penalties(rows, need, attempt).sum(axis=1)
        # Of equally near instances, the one with the most room is taken.
        penalties += 1e-4 * self._unit / (1 + capacities.spare[rows[:, 0]].clip(0, 1e9) / (need[0] or 1.0))
        penalties += 1e-4 * self._unit * (capacities.spare[rows[:, 1]] < 1)
        if attempt.is_random:
            penalties += self._random.exponential(3 * self._unit, len(candidates))
        ends = [end for each in segments for end in (each.start, each.end) if isinstance(end, list)]
        order = np.argsort(penalties + sum(self._distances(end, [])[self._node[candidates]] for end in ends))
        usable = (
            n
            for n in order.tolist()
            if penalties[n] < np.inf and self._may_run(request, at, candidates[n], attempt)
        )
        best = list(islice(usable, _CANDIDATES + len(steps_of(request))))
        return candidates[best], penalties[best]

    def _admitted_instances(self, vnf: str, requirements: StepRequirements) -> Rows:
        listed = enumerate(self._listed)
        return np.array(
            [n for n, each in listed if each.vnf.id == vnf and admitted(requirements, each.server)], int
        )

    def _may_run(self, request: AnyRequest, at: int, number: int, attempt: Attempt) -> bool:
        """Tells whether an instance suits a step, given the other route and the members of the step's groups."""
        server = self._listed[number].server
        if attempt.overload is Overload.ANY:
            return True
        for group in self._constraints.groups(steps_of(request)[at]):
            others = (each for (name, _), each in self._members[group.id].items() if name != request.id)
            taken = {self._situation.domain(each, group.by) for each in others}
            domain = self._situation.domain(server, group.by)
            if domain in taken if group.policy == "apart" else not taken <= {domain}:
                return False
        return not attempt.avoided or attempt.avoided.isdisjoint(
            failures_hitting((), [server.node], [server])
        )

    def _may_follow(self, request: AnyRequest, chosen: list[int], number: int, attempt: Attempt) -> bool:
        """Tells whether an instance suits the next step of a request, given the instances of its earlier steps."""
        if number in chosen and (
            self._situation.problem.rules.distinct_instances or not isinstance(request, Request)
        ):
            return False
        if attempt.overload is Overload.ANY:
            return True
        steps, server = steps_of(request), self._listed[number].server
        groups = self._constraints.groups(steps[len(chosen)])
        for step, other in zip(steps, (self._listed[each].server for each in chosen), strict=False):
            for rule, partition in self._constraints.partitions(request):
                if (rule.domain(partition, server) == rule.domain(partition, other)) != rule.together:
                    return False
            for group in (each for each in groups if each in self._constraints.groups(step)):
                is_same = self._situation.domain(server, group.by) == self._situation.domain(other, group.by)
                if is_same != (group.policy == "together"):
                    return False
        return True

    def _delays(self, at: int, candidates: Rows, segments: list[_Segment], chosen: list[int]) -> Floats:
        """Returns the least delay from each candidate for a step to its neighbours that already have a place."""
        delays = np.zeros(len(candidates))
        for segment in segments:
            for one, other in (segment.start, segment.end), (segment.end, segment.start):
                if one == at and (isinstance(other, list) or other < at):
                    delays += self._distances(other, chosen)[self._node[candidates]]
        return delays

    def _nodes(self, end: End, chosen: Sequence[int]) -> list[str]:
        return end if isinstance(end, list) else [self._listed[chosen[end]].server.node]

    def _distances(self, end: End, chosen: Sequence[int]) -> Floats:
        return np.asarray(np.min([self._tree(node).distances for node in self._nodes(end, chosen)], axis=0))

    def _penalties(self, rows: Rows, amounts: Floats | float, attempt: Attempt) -> Floats:
        """Returns the cost of taking amounts of some capacities. It is infinite where they may not be taken."""
        capacities = self.capacities
        overloads = np.maximum(capacities.left(attempt.loads)[rows], 0.0) < amounts
        if attempt.overload is Overload.NONE:
            return np.where(overloads, np.inf, 0.0)
        is_barred = np.maximum(capacities.left(attempt.loads, attempt.overload)[rows], 0.0) < amounts
        return np.where(is_barred, np.inf, overloads * capacities.penalties(rows) * self._arcs.total_delay_ms)

    def _host(self, chosen: list[int], needs: list[Floats], attempt: Attempt) -> bool:
        """Adds the steps' loads to the attempt, and returns whether their instances can take them."""
        for number, need in zip(chosen, needs, strict=True):
            rows = self.capacities.of_instances[number].tolist()
            for row, amount in zip(rows, need.tolist(), strict=True):
                attempt.loads[row] += amount
            attempt.loads[rows[1]] = need[1]  # the steps of one request do not exclude each other
        return self._fits(attempt)

    def _fits(self, attempt: Attempt) -> bool:
        loaded = [row for row, amount in attempt.loads.items() if amount]
        return bool((self.capacities.left(attempt.loads, attempt.overload)[loaded] >= 0).all())

    def _route(
        self,
        request: AnyRequest,
        segments: list[_Segment],
        chosen: list[int],
        given: list[list[str] | None],
        attempt: Attempt,
    ) -> list[list[str]] | None:
        """Finds the unknown paths of an embedding whose instances are chosen."""
        ends = [(self._nodes(each.start, chosen)[0], self._nodes(each.end, chosen)) for each in segments]
        if isinstance(request, Request) and self._constraints.region(request) and len(ends[-1][1]) > 1:
            # Only the target at which the route ends may lie outside its region, so each is tried by itself.
            last, distances = ends.pop()[0], self._distances(segments[-1].start, chosen)
            targets = sorted(request.possible_targets, key=lambda node: distances[self._arcs.number[node]])
            tries = (
                self._join(request, segments, [*ends, (last, [each])], given, attempt) for each in targets
            )
            return next(filter(None, tries), None)
        return self._join(request, segments, ends, given, attempt)

    def _join(
        self,
        request: AnyRequest,
        segments: list[_Segment],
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
                self._fits(trial) and self._keeps_bounds(request, segments, found)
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

    def _arc_costs(self, segment: _Segment, multiplier: float, closed: Mask, attempt: Attempt) -> Floats:
        arcs, rows = self._arcs, self.capacities.of_arcs
        is_shared = rows == rows[arcs.opposite]
        costs = self._costs + self._penalties(rows, segment.mbps + segment.back * is_shared, attempt)
        if segment.back:
            costs += self._penalties(rows[arcs.opposite], segment.back, attempt)
        if attempt.is_random:
            costs += self._random.exponential(self._unit, len(costs))
        for bound in arcs.bounds(segment.asked) if multiplier else ():
            weight = self._random.random() if attempt.is_random else 1.0
            costs += weight * multiplier * self._unit * bound.of_arcs / (bound.of_arcs.mean() or 1.0)
        return np.where(closed, np.inf, costs)

    def _path(self, start: str, goals: list[str], costs: Floats) -> list[int] | None:
        """Returns the cheapest path. The fastest path of the empty network is tried first, as that needs no search."""
        arcs, numbers = self._arcs, [self._arcs.number[goal] for goal in goals]
        for is_cached in True, False:
            tree = self._tree(start) if is_cached else arcs.shortest_paths(arcs.at(start), costs)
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

    def _keeps_bounds(self, request: AnyRequest, segments: list[_Segment], paths: list[list[int]]) -> bool:
        arcs = self._arcs
        if not isinstance(request, Request):
            pairs = zip(segments, paths, strict=True)
            return all(bound.is_kept_by(path) for each, path in pairs for bound in arcs.bounds(each.asked))
        whole, bounds = [arc for path in paths for arc in path], arcs.bounds(request)
        if (most := arcs.constraints.delay.bound(request)) is not None:
            bounds.append(PathBound("", most - self._situation.processing_ms(request), arcs.delays))
        return all(bound.is_kept_by(whole) for bound in bounds)

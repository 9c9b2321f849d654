"""Chooses the running instances for a request or a network service whose instances are unknown, the nearest first."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import islice

import numpy as np

from solvers.chains.adoption.capacities import Overload, Rows
from solvers.chains.adoption.paths import Attempt, End, PathSearch, Segment
from solvers.chains.constraints.lowering import ConstraintSet, StepRequirements, admitted
from solvers.chains.model.failures import failures_hitting
from solvers.chains.model.problem import AnyRequest, Request, Server, steps_of
from solvers.chains.rejections.arcs import Floats
from solvers.chains.tracing.usage import Usage

_CANDIDATES = 8  # instances for each step
_EXPANSIONS = 2000


class InstanceChoice:
    """Numbers the instances in the order of `usage.instances`."""

    def __init__(self, usage: Usage, constraints: ConstraintSet, paths: PathSearch) -> None:
        self._situation = usage.situation
        self._constraints = constraints
        self._paths = paths
        self._instances = usage.instances
        self._listed = list(usage.instances.values())
        self._node = np.array([paths.node_numbers[each.server.node] for each in self._listed], int)
        self._admitted = lru_cache(None)(self._admitted_instances)
        self._members = defaultdict[str, dict[tuple[str, int], Server]](dict)

    def set_member(self, group: str, member: tuple[str, int], instance: str | None) -> None:
        """Records the instance of a placement group's member, which is a request and a step. None removes it."""
        if instance is None:
            del self._members[group][member]
        else:
            self._members[group][member] = self._instances[instance].server

    def choices(
        self, request: AnyRequest, segments: list[Segment], needs: list[Floats], attempt: Attempt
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
            onward = self._delays_from(segments[-1].end, chosen, candidates) if is_open_chain else 0
            for number, so_far, estimate in zip(candidates.tolist(), costs, costs + onward, strict=True):
                if estimate < np.inf and self._may_follow(request, chosen, number, attempt):
                    heapq.heappush(
                        queue, (round(estimate / self._paths.unit, 5), -at, so_far, [*chosen, number])
                    )

    def _shortlist(
        self, request: AnyRequest, at: int, segments: list[Segment], need: Floats, attempt: Attempt
    ) -> tuple[Rows, Floats]:
        """Returns the nearest instances that could run a step, and a cost for each that is added to its delays."""
        step, capacities = steps_of(request)[at], self._paths.capacities
        requirements = (
            () if attempt.overload is Overload.ANY else self._constraints.requirements(request, step)
        )
        candidates = self._admitted(step.vnf, requirements)
        rows = capacities.of_instances[candidates]
        if isinstance(request, Request):  # a backup may use the instances that its route has to itself
            own = [row for row in attempt.loads if row in rows[:, 1]]
            attempt = replace(attempt, loads=defaultdict(float, attempt.loads | dict.fromkeys(own, 0.0)))
        penalties = self._paths.penalties(rows, need, attempt).sum(axis=1)
        # Of equally near instances, the one with the most room is taken.
        penalties += (
            1e-4 * self._paths.unit / (1 + capacities.spare[rows[:, 0]].clip(0, 1e9) / (need[0] or 1.0))
        )
        penalties += 1e-4 * self._paths.unit * (capacities.spare[rows[:, 1]] < 1)
        if attempt.is_random:
            penalties += self._paths.random.exponential(3 * self._paths.unit, len(candidates))
        ends = [end for each in segments for end in (each.start, each.end) if isinstance(end, list)]
        order = np.argsort(penalties + sum(self._delays_from(end, [], candidates) for end in ends))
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

    def _delays(self, at: int, candidates: Rows, segments: list[Segment], chosen: list[int]) -> Floats:
        """Returns the least delay from each candidate for a step to its neighbours that already have a place."""
        delays = np.zeros(len(candidates))
        for segment in segments:
            for one, other in (segment.start, segment.end), (segment.end, segment.start):
                if one == at and (isinstance(other, list) or other < at):
                    delays += self._delays_from(other, chosen, candidates)
        return delays

    def _delays_from(self, end: End, chosen: list[int], candidates: Rows) -> Floats:
        hosts = [self._listed[number].server.node for number in chosen]
        return self._paths.distances(end, hosts).take(self._node[candidates])

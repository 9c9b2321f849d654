"""Gathers the capacity that a finished placement leaves for the requests that it rejects."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solvers.chains.constraints.entries import ENTRIES, NumaCells, PlacementGroups, ServerTraffic, Taints
from solvers.chains.constraints.families import Constraint
from solvers.chains.constraints.fields import entries_in_use
from solvers.chains.constraints.lowering import ConstraintSet
from solvers.chains.model.problem import Request
from solvers.chains.model.situation import Situation
from solvers.chains.objectives import ceilings_of
from solvers.chains.rejections.arcs import Arcs
from solvers.chains.rejections.candidates import Demand, RouteCandidate
from solvers.chains.rejections.finder import Finder
from solvers.chains.rejections.hosts import Hosts, ResidualCapacity
from solvers.chains.rejections.limit_usage import LimitUsage
from solvers.chains.rejections.reachability import Reachability, ServiceReach
from solvers.chains.rejections.service_finder import ServiceFinder
from solvers.chains.tracing.usage import Usage

_FIXED_WORK = 100


@dataclass(frozen=True)
class Fit:
    """The routes found that have room for a request, and the limits that still keep the request out.

    Every route exceeds all the `limits` or, if `together` is true, at least one of them.
    """

    candidates: list[RouteCandidate]
    limits: list[LimitUsage]
    together: bool = False


class Room:
    """The spare capacity of a placement's links and servers, with methods that search it for a route.

    The searches take any path, unless they are `as_routed` by the problem's IGP.
    """

    def __init__(
        self, usage: Usage, ignored: Collection[type[Constraint]] = (), *, as_routed: bool = False
    ) -> None:
        self.usage = usage
        self._follows_igp = as_routed and usage.situation.igp is not None
        self.ignored = frozenset(ignored)
        situation = usage.situation
        if (
            usage.problem.placement_groups
        ):  # to a rejected request, this placement's members are like all others
            reserved = usage.problem.reserved
            reserved = reserved.model_copy(update={"groups": [*reserved.groups, *usage.groups()]})
            situation = Situation(usage.problem.model_copy(update={"reserved": reserved}))
        self.arcs = Arcs(usage, ConstraintSet(situation, [each for each in ENTRIES if each not in ignored]))
        self._relaxed: dict[frozenset[type[Constraint]], Room] = {}
        self.constraints = self.arcs.constraints
        self.residual = ResidualCapacity(usage, self.constraints)
        self.reach = Reachability(self.arcs)
        self.rejected = [request for request in usage.problem.requests if request.id not in usage.routes]
        self.rejected_services = [
            each for each in usage.problem.network_services if each.id not in usage.services
        ]
        self.catalogue = {vnf.id: vnf for vnf in usage.problem.vnfs}
        self._regions: dict[bytes, Reachability] = {}

    @property
    def size(self) -> int:
        """Estimates the cost of building a `Room` for this placement, as a count of links, servers and instances."""
        usage = self.usage
        elements = len(self.arcs.links) + len(usage.problem.topology.servers) + len(usage.instances)
        return _FIXED_WORK + elements + len(usage.routes) * len(self.limit_usages)

    def demand(self, request: Request) -> Demand:
        return Demand(request, self.catalogue, self.constraints.region(request))

    def reach_in_region(self, request: Request) -> Reachability:
        nodes = self.arcs.region(request, request.possible_targets)
        if not np.array_equal(nodes, self.arcs.nodes_in(self.constraints.region(request))):
            return Reachability(self.arcs, nodes)  # not cached: the request's ends make this region unique
        return self._regions.setdefault(nodes.tobytes(), Reachability(self.arcs, nodes))

    @cached_property
    def finder(self) -> Finder:
        return Finder(self.usage, self.arcs, self.hosts, self.residual, follows_igp=self._follows_igp)

    @cached_property
    def service_finder(self) -> ServiceFinder:
        return ServiceFinder(
            self.usage, self.arcs, self.hosts, self.residual, self.reach, follows_igp=self._follows_igp
        )

    @cached_property
    def service_reach(self) -> ServiceReach:
        return ServiceReach(self.arcs, self.hosts)

    @cached_property
    def limit_usages(self) -> list[LimitUsage]:
        ceilings = ceilings_of(self.usage.problem).items()
        return [LimitUsage(each, most, self.usage, self.arcs, self.hosts) for each, most in ceilings]

    @property
    def has_headroom(self) -> bool:
        rules = self.usage.problem.rules
        return min(rules.max_link_utilization, rules.max_server_utilization) < 1

    @cached_property
    def without_headroom(self) -> "Room":
        """Returns the spare capacity of the same placement without any headroom.

        Servers and arcs keep their numbers.
        """
        problem = self.usage.problem
        rules = problem.rules.model_copy(update={"max_link_utilization": 1.0, "max_server_utilization": 1.0})
        problem = problem.model_copy(update={"rules": rules})
        return Room(replace(self.usage, problem=problem, situation=Situation(problem)), self.ignored)

    def without(self, entries: Collection[type[Constraint]]) -> "Room":
        """Returns the spare capacity of the same placement if these constraints did not hold."""
        if (key := self.ignored.union(entries)) not in self._relaxed:
            self._relaxed[key] = Room(self.usage, key)
        return self._relaxed[key]

    @cached_property
    def host_constraints(self) -> list[type[Constraint]]:
        """Returns those of the problem's constraints that a rejection names only after a search without them."""
        entries = [
            each for each in (PlacementGroups, NumaCells, ServerTraffic, Taints) if each not in self.ignored
        ]
        return entries_in_use(self.usage.problem, entries)

    @property
    def has_cards(self) -> bool:
        return ServerTraffic in self.host_constraints

    @cached_property
    def emptied(self) -> "Room":
        """Returns the capacity that the network would have to spare without this placement."""
        return Room(Usage(self.usage.problem, self.usage.situation), self.ignored)

    def fit(self, demand: Demand) -> Fit:
        """Searches for routes with room for a request: the cheapest under each limit, and the fastest if need be.

        The fastest route is needed if the delay is bounded or there are no limits.
        """
        candidates: list[RouteCandidate] = []
        passed: list[set[LimitUsage]] = []
        is_kept_out = False
        for aim in self._aims(demand):
            if is_kept_out and not all(aim in each for each in passed):
                continue  # a route keeps this limit, so it will not be named
            if (candidate := self.finder.find(demand, aim)) is None:
                if candidates:
                    continue
                break
            candidates.append(candidate)
            passed.append(
                {limit_usage for limit_usage in self.limit_usages if limit_usage.is_passed_by(candidate)}
            )
            if not passed[-1]:
                return Fit([candidate], [])
            is_kept_out |= all(aim in each for each in passed)
        if not candidates:
            return Fit([], [])
        always = set.intersection(*passed)
        named = always or set.union(*passed)
        return Fit(
            candidates,
            [limit_usage for limit_usage in self.limit_usages if limit_usage in named],
            together=not always,
        )

    def _aims(self, demand: Demand) -> list[LimitUsage | None]:
        """Returns the limits to minimise in turn, with None for delay. The first search finds a route if one exists.

        Under a delay bound, only the search for the fastest route is sure to find one.
        """
        tightest_first = sorted(self.limit_usages, key=lambda limit_usage: -limit_usage.utilization)
        needs_fastest = not self.limit_usages or demand.hard_bound_ms is not None
        return [None, *tightest_first] if needs_fastest else [*tightest_first]

    @cached_property
    def hosts(self) -> Hosts:
        return Hosts(self.usage, self.arcs, self.residual)

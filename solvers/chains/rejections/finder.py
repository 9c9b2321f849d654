"""Searches for a route for one more request, without changing the placement.

Shortest paths from step to step give the cheapest route in which each step and segment fits by itself. If they
conflict when taken together, one of them is banned and the search is repeated, depth first.
"""

from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from solvers.chains.rejections.arcs import Arcs, Floats
from solvers.chains.rejections.candidates import Demand, Obstacle, RouteCandidate
from solvers.chains.rejections.conflicts import ArcBan, Bans, Conflicts, moves
from solvers.chains.rejections.hosts import Hosts, ResidualCapacity, shortage
from solvers.chains.rejections.limit_usage import LimitUsage
from solvers.chains.tracing.usage import Usage, exceeds

_TIE_BREAK = 1e-9  # the weight of all links' total delay, as a share of a limit's costs


class Effort:
    """Settings for how many routes one search may try. The more requests are rejected, the fewer each gets."""

    SHARED_TRIES = 10_000
    FEWEST_TRIES = 6
    MOST_TRIES = 200
    # Steps that share a server or a new instance cost less than the sum of their costs, so other servers are tried.
    SHARED_SECOND_LOOKS = 200
    MOST_SECOND_LOOKS = 20


@dataclass(frozen=True)
class AllowedOverruns:
    """Lets a route exceed any capacity but the `refused` ones. Each excess costs as much as `penalty_ms` of delay."""

    penalty_ms: float
    refused: frozenset[Obstacle]

    def allows(self, obstacle: Obstacle | None) -> bool:
        return obstacle is not None and obstacle not in self.refused


class Finder:
    """Searches for a route for a rejected chain, in the capacity that a placement leaves."""

    def __init__(
        self, usage: Usage, arcs: Arcs, hosts: Hosts, residual: ResidualCapacity, *, follows_igp: bool
    ) -> None:
        self._arcs = arcs
        self._segments = arcs.igp_segments if follows_igp else arcs.free_segments
        self._hosts = hosts
        self._residual = residual
        rejected = max(len(usage.problem.requests) - len(usage.routes), 1)
        self._tries = min(max(Effort.SHARED_TRIES // rejected, Effort.FEWEST_TRIES), Effort.MOST_TRIES)
        self._second_looks = min(Effort.SHARED_SECOND_LOOKS // rejected, Effort.MOST_SECOND_LOOKS)
        self._conflicts = Conflicts(usage, arcs, hosts, residual)

    def find(
        self,
        demand: Demand,
        limit_usage: LimitUsage | None = None,
        allowed: AllowedOverruns | None = None,
        banned: Bans = (),
    ) -> RouteCandidate | None:
        """Returns a route that satisfies all constraints except the limits on objectives, or None.

        The route adds little to the limit of `limit_usage` if one is given, and otherwise has a low delay.
        """
        # Only the target at which a route ends is exempt from its region.
        if demand.region and demand.targets[1:]:
            found = filter(
                None,
                (self.find(demand.to(target), limit_usage, allowed, banned) for target in demand.targets),
            )
            return min(
                found, key=limit_usage.value_with if limit_usage else attrgetter("delay_ms"), default=None
            )
        steps = range(len(demand.vnfs))
        on_servers = [self._server_costs(demand, step, limit_usage, allowed) for step in steps]
        if not all(np.isfinite(costs).any() for costs in on_servers):
            return None
        on_arcs = [
            self._arc_costs(demand, segment, limit_usage, allowed) for segment in range(len(demand.mbps))
        ]
        untried: list[Bans] = [banned]
        over_the_limit: list[RouteCandidate] = []
        for _ in range(self._tries):
            if not untried or len(over_the_limit) > self._second_looks:
                break
            bans = untried.pop()
            candidate = self._cheapest(demand, *_without(bans, on_arcs, on_servers))
            if candidate is not None and not self._keeps_bounds(candidate):
                candidate = self._least_by_a_bound(demand, *_without(bans, on_arcs, on_servers))
            if candidate is None:
                continue
            conflicts = (
                c for c in self._conflicts.of(candidate) if not (allowed and allowed.allows(c.obstacle))
            )
            if conflict := next(conflicts, None):
                untried += [bans + escape for escape in reversed(conflict.escapes)]
            elif limit_usage and limit_usage.is_passed_by(candidate):
                over_the_limit.append(candidate)
                untried[:0] = [bans + escape for escape in moves(candidate, list(steps))]
            else:
                return candidate
        return min(over_the_limit, key=limit_usage.value_with, default=None) if limit_usage else None

    def overruns(self, candidate: RouteCandidate) -> list[Obstacle]:
        """Returns the capacities that are too small for a candidate route."""
        return list(dict.fromkeys(each.obstacle for each in self._conflicts.of(candidate) if each.obstacle))

    def _keeps_bounds(self, candidate: RouteCandidate) -> bool:
        path = [arc for segment in candidate.segments for arc in segment]
        is_in_time = not exceeds(candidate.delay_ms, candidate.demand.hard_bound_ms)
        return is_in_time and all(
            bound.is_kept_by(path) for bound in self._arcs.bounds(candidate.demand.request)
        )

    def _least_by_a_bound(
        self, demand: Demand, on_arcs: list[Floats], on_servers: list[Floats]
    ) -> RouteCandidate | None:
        """Tries the shortest route by each bounded measure, such as hops. Returns the first that meets all bounds."""
        open_servers = [np.where(costs < np.inf, 0.0, np.inf) for costs in on_servers]
        for bound in self._arcs.bounds(demand.request):
            open_arcs = [np.where(costs < np.inf, bound.of_arcs, np.inf) for costs in on_arcs]
            if (candidate := self._cheapest(demand, open_arcs, open_servers)) and self._keeps_bounds(
                candidate
            ):
                return candidate
        return None

    def _arc_costs(
        self, demand: Demand, segment: int, limit_usage: LimitUsage | None, allowed: AllowedOverruns | None
    ) -> Floats:
        arcs = self._arcs
        costs = arcs.delays
        if limit_usage:
            per_ms = _TIE_BREAK * (limit_usage.most or 1.0) / arcs.total_delay_ms
            costs = limit_usage.arc_costs(demand, segment) + per_ms * arcs.delays
        penalties = np.full(len(costs), allowed.penalty_ms if allowed else np.inf)
        for link in _refused(allowed, "link"):
            penalties[arcs.of_link[link]] = np.inf
        costs = np.where(arcs.lack_room(demand.mbps[segment], demand.return_mbps), costs + penalties, costs)
        if demand.region:
            costs[~arcs.within(arcs.region(demand.request, demand.targets))] = np.inf
        return costs

    def _server_costs(
        self, demand: Demand, index: int, limit_usage: LimitUsage | None, allowed: AllowedOverruns | None
    ) -> Floats:
        hosts = self._hosts
        step = demand.request.chain[index]
        vnf = demand.vnfs[index]
        mbps = demand.instance_mbps[index]
        if exceeds(mbps, vnf.capacity_mbps) or shortage(step.resources, vnf.resources, {}):
            return np.full(len(hosts.servers), np.inf)
        costs = np.full(len(hosts.servers), allowed.penalty_ms if allowed else np.inf)
        costs[[hosts.number[server] for server in _refused(allowed, "server")]] = np.inf
        penalties = costs.copy()
        costs[hosts.vacant(vnf)] = 0.0
        if self._residual.at_limit(vnf):
            costs += (
                allowed.penalty_ms
                if allowed and allowed.allows(Obstacle("instance_limit", vnf.id))
                else np.inf
            )
        if limit_usage:
            costs += limit_usage.start_costs(vnf)
        costs[hosts.sharing(vnf, step, mbps)] = 0.0
        costs += np.where(self._residual.spare_mbps < mbps, penalties, 0.0)
        if limit_usage:
            costs += limit_usage.move_costs(demand, index)
        costs[~hosts.allowed(demand.request, step, vnf)] = np.inf
        return costs

    def _cheapest(
        self, demand: Demand, on_arcs: list[Floats], on_servers: list[Floats]
    ) -> RouteCandidate | None:
        arcs = self._arcs
        nodes = self._hosts.nodes
        trees = [self._segments(arcs.at(demand.request.source), on_arcs[0])]
        for hosting, costs in zip(on_servers, on_arcs[1:], strict=True):
            distances = np.full(len(arcs.number), np.inf)
            np.minimum.at(distances, nodes, trees[-1].distances[nodes] + hosting)
            if distances.min() == np.inf:
                return None
            trees.append(self._segments(distances, costs))
        node = min((arcs.number[target] for target in demand.targets), key=trees[-1].distances.__getitem__)
        if trees[-1].distances[node] == np.inf:
            return None
        segments = [trees.pop().path_to(node)]
        servers: list[int] = []
        for hosting in reversed(on_servers):
            node = int(arcs.tails[segments[0][0]]) if segments[0] else node
            servers.insert(0, int(np.where(nodes == node, hosting, np.inf).argmin()))
            segments.insert(0, trees.pop().path_to(node))
        delay_ms = demand.processing_ms + sum(arcs.links[arc].delay_ms for path in segments for arc in path)
        return RouteCandidate(demand, servers, segments, self._hosts.to_start(demand, servers), delay_ms)


def _refused(allowed: AllowedOverruns | None, kind: str) -> list[str]:
    return [obstacle.id for obstacle in allowed.refused if obstacle.kind == kind] if allowed else []


def _without(
    bans: Bans, on_arcs: list[Floats], on_servers: list[Floats]
) -> tuple[list[Floats], list[Floats]]:
    on_arcs = [costs.copy() for costs in on_arcs]
    on_servers = [costs.copy() for costs in on_servers]
    for ban in bans:
        if isinstance(ban, ArcBan):
            on_arcs[ban.segment][ban.arc] = np.inf
        else:
            on_servers[ban.step][ban.servers] = np.inf
    return on_arcs, on_servers

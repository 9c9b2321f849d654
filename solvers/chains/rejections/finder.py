"""Searches for a route for one more request, without changing the placement.

Shortest paths from step to step give the cheapest route in which each step and segment fits by itself. If they
conflict when taken together, one of them is banned and the search is repeated, depth first.
"""

from dataclasses import dataclass

import numpy as np

from solvers.chains.rejections.arcs import Arcs, Floats
from solvers.chains.rejections.conflicts import ArcBan, Bans, Conflicts, moves
from solvers.chains.rejections.hosts import Hosts
from solvers.chains.rejections.limit_usage import LimitUsage
from solvers.chains.rejections.residual import ResidualCapacity, shortage
from solvers.chains.rejections.ways import Demand, Obstacle, Way
from solvers.chains.tracing.usage import Usage, exceeds

_TIE_BREAK = 1e-9  # what the delay of all links together counts for beside a limit's prices, as a share of it


class Effort:
    """Settings for how many routes one search may try. The more requests are rejected, the fewer each gets."""

    SHARED_TRIES = 10_000
    FEWEST_TRIES = 6
    MOST_TRIES = 200
    # Steps that share a server or a new instance pay less than their prices say, so other servers are tried.
    SHARED_SECOND_LOOKS = 200
    MOST_SECOND_LOOKS = 20


@dataclass(frozen=True)
class Relief:
    """Lets a route exceed any capacity but the `refused` ones. Each excess costs as much as `penalty_ms` of delay."""

    penalty_ms: float
    refused: frozenset[Obstacle]

    def allows(self, obstacle: Obstacle | None) -> bool:
        return obstacle is not None and obstacle not in self.refused


class Finder:
    """Searches for a route for a rejected chain, in the capacity that a placement leaves."""

    def __init__(self, usage: Usage, arcs: Arcs, hosts: Hosts, residual: ResidualCapacity) -> None:
        self._arcs = arcs
        self._hosts = hosts
        self._residual = residual
        rejected = max(len(usage.problem.requests) - len(usage.routes), 1)
        self._tries = min(max(Effort.SHARED_TRIES // rejected, Effort.FEWEST_TRIES), Effort.MOST_TRIES)
        self._second_looks = min(Effort.SHARED_SECOND_LOOKS // rejected, Effort.MOST_SECOND_LOOKS)
        self._conflicts = Conflicts(usage, arcs, hosts, residual)

    def find(
        self, demand: Demand, limit_usage: LimitUsage | None = None, relief: Relief | None = None
    ) -> Way | None:
        """Returns a route that keeps everything but the limits, or None.

        The route adds little to the limit of `limit_usage` if one is given, and otherwise has a low delay.
        """
        steps = range(len(demand.vnfs))
        on_servers = [self._server_prices(demand, step, limit_usage, relief) for step in steps]
        if not all(np.isfinite(prices).any() for prices in on_servers):
            return None
        on_arcs = [
            self._arc_prices(demand, segment, limit_usage, relief) for segment in range(len(demand.mbps))
        ]
        untried: list[Bans] = [()]
        over_the_limit: list[Way] = []
        for _ in range(self._tries):
            if not untried or len(over_the_limit) > self._second_looks:
                break
            bans = untried.pop()
            way = self._cheapest(demand, *_without(bans, on_arcs, on_servers))
            if way is not None and not self._keeps_bounds(way):
                way = self._least_by_a_bound(demand, *_without(bans, on_arcs, on_servers))
            if way is None:
                continue
            conflicts = (c for c in self._conflicts.of(way) if not (relief and relief.allows(c.obstacle)))
            if conflict := next(conflicts, None):
                untried += [bans + escape for escape in reversed(conflict.escapes)]
            elif limit_usage and limit_usage.is_passed_by(way):
                over_the_limit.append(way)
                untried[:0] = [bans + escape for escape in moves(way, list(steps))]
            else:
                return way
        return min(over_the_limit, key=limit_usage.value_with, default=None) if limit_usage else None

    def overruns(self, way: Way) -> list[Obstacle]:
        """Returns the capacities that are too small for a candidate route."""
        return list(dict.fromkeys(each.obstacle for each in self._conflicts.of(way) if each.obstacle))

    def _keeps_bounds(self, way: Way) -> bool:
        path = [arc for segment in way.segments for arc in segment]
        is_in_time = not exceeds(way.delay_ms, way.demand.hard_bound_ms)
        return is_in_time and all(bound.is_kept_by(path) for bound in self._arcs.bounds(way.demand.request))

    def _least_by_a_bound(
        self, demand: Demand, on_arcs: list[Floats], on_servers: list[Floats]
    ) -> Way | None:
        """Tries the route with the least sum under each bound, such as hops. Returns the first that keeps them all."""
        open_servers = [np.where(prices < np.inf, 0.0, np.inf) for prices in on_servers]
        for bound in self._arcs.bounds(demand.request):
            open_arcs = [np.where(prices < np.inf, bound.of_arcs, np.inf) for prices in on_arcs]
            if (way := self._cheapest(demand, open_arcs, open_servers)) and self._keeps_bounds(way):
                return way
        return None

    def _arc_prices(
        self, demand: Demand, segment: int, limit_usage: LimitUsage | None, relief: Relief | None
    ) -> Floats:
        arcs = self._arcs
        prices = arcs.delays
        if limit_usage:
            per_ms = _TIE_BREAK * (limit_usage.most or 1.0) / arcs.total_delay_ms
            prices = limit_usage.arc_prices(demand, segment) + per_ms * arcs.delays
        penalties = np.full(len(prices), relief.penalty_ms if relief else np.inf)
        for link in _refused(relief, "link"):
            penalties[arcs.of_link[link]] = np.inf
        prices = np.where(arcs.lack_room(demand.mbps[segment]), prices + penalties, prices)
        if demand.region:
            prices[~arcs.within(arcs.region(demand.request))] = np.inf
        return prices

    def _server_prices(
        self, demand: Demand, index: int, limit_usage: LimitUsage | None, relief: Relief | None
    ) -> Floats:
        hosts = self._hosts
        step = demand.request.chain[index]
        vnf = demand.vnfs[index]
        mbps = demand.mbps[index]
        if exceeds(mbps, vnf.capacity_mbps) or shortage(step.resources, vnf.resources, {}):
            return np.full(len(hosts.servers), np.inf)
        prices = np.full(len(hosts.servers), relief.penalty_ms if relief else np.inf)
        prices[[hosts.number[server] for server in _refused(relief, "server")]] = np.inf
        prices[hosts.vacant(vnf)] = 0.0
        if self._residual.at_limit(vnf):
            prices += (
                relief.penalty_ms if relief and relief.allows(Obstacle("instance_limit", vnf.id)) else np.inf
            )
        if limit_usage:
            prices += limit_usage.start_prices(vnf)
        prices[hosts.sharing(vnf, step, mbps)] = 0.0
        if limit_usage:
            prices += limit_usage.move_prices(demand, index)
        prices[~hosts.allowed(demand.request, step, vnf)] = np.inf
        return prices

    def _cheapest(self, demand: Demand, on_arcs: list[Floats], on_servers: list[Floats]) -> Way | None:
        arcs = self._arcs
        nodes = self._hosts.nodes
        spreads = [arcs.spread(arcs.at(demand.request.source), on_arcs[0])]
        for hosting, prices in zip(on_servers, on_arcs[1:], strict=True):
            arrival = np.full(len(arcs.number), np.inf)
            np.minimum.at(arrival, nodes, spreads[-1].arrival[nodes] + hosting)
            if arrival.min() == np.inf:
                return None
            spreads.append(arcs.spread(arrival, prices))
        node = arcs.number[demand.request.target]
        if spreads[-1].arrival[node] == np.inf:
            return None
        segments = [arcs.path(spreads.pop(), node)]
        servers: list[int] = []
        for hosting in reversed(on_servers):
            node = int(arcs.tails[segments[0][0]]) if segments[0] else node
            servers.insert(0, int(np.where(nodes == node, hosting, np.inf).argmin()))
            segments.insert(0, arcs.path(spreads.pop(), node))
        delay_ms = demand.processing_ms + sum(arcs.links[arc].delay_ms for path in segments for arc in path)
        return Way(demand, servers, segments, self._hosts.to_start(demand, servers), delay_ms)


def _refused(relief: Relief | None, kind: str) -> list[str]:
    return [obstacle.id for obstacle in relief.refused if obstacle.kind == kind] if relief else []


def _without(
    bans: Bans, on_arcs: list[Floats], on_servers: list[Floats]
) -> tuple[list[Floats], list[Floats]]:
    on_arcs = [prices.copy() for prices in on_arcs]
    on_servers = [prices.copy() for prices in on_servers]
    for ban in bans:
        if isinstance(ban, ArcBan):
            on_arcs[ban.segment][ban.arc] = np.inf
        else:
            on_servers[ban.step][ban.servers] = np.inf
    return on_arcs, on_servers

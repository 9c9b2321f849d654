"""Lange et al.'s weighted-sum index: how near a front comes to an ideal that needs no other front to know."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from math import ceil
from statistics import fmean, median

import numpy as np
from numpy.typing import NDArray

from solvers.chains.encoding import NumberedRoute, read_numbers
from solvers.chains.model import Problem, Server, Vnf
from solvers.search.front import Solution

Floats = NDArray[np.float64]

_ROUNDING = 1e-9


def weighted_sum_index(problem: Problem, solutions: Iterable[Solution]) -> float | None:
    """The least, over the placements that route every request, of the mean of four ratios to an ideal.

    They are delay, hops, the instances' capacity over their load, and cpu; 1 is ideal. A ratio whose ideal is 0
    or unlimited is left out. None if no placement routes every request, or no ratio is left.
    """
    ideal, means = _Ideal(problem), []
    chain_lengths = [len(request.chain) for request in problem.requests]
    for solution in solutions:
        placement = read_numbers(solution.encoded, chain_lengths)
        routes = [route for route in placement.routes if route is not None]
        if len(routes) == len(chain_lengths):
            types = [problem.vnfs[vnf] for vnf, _ in placement.instances]
            if ratios := [*ideal.route_ratios(routes), *ideal.instance_ratios(types, routes)]:
                means.append(fmean(ratios))
    return min(means, default=None)


class _Ideal:
    def __init__(self, problem: Problem) -> None:
        vnfs = {vnf.id: vnf for vnf in problem.vnfs}
        chains = [[vnfs[step.vnf] for step in request.chain] for request in problem.requests]
        self._step_mbps: list[float] = []
        loads: dict[str, float] = {}
        for request, steps in zip(problem.requests, chains, strict=True):
            mbps = request.bandwidth_mbps
            for vnf in steps:
                self._step_mbps.append(mbps)
                loads[vnf.id] = loads.get(vnf.id, 0.0) + mbps
                mbps *= vnf.bandwidth_factor
        self._cpu = sum(
            _fewest_instances(vnfs[name], load) * _cpu(vnfs[name]) for name, load in loads.items()
        )
        self._link_ms = np.array([link.delay_ms for link in problem.topology.links])
        self._processing_ms = np.array([sum(vnf.delay_ms for vnf in steps) for steps in chains])
        hosts = {s.node for s in problem.topology.servers if any(_fits(vnfs[name], s) for name in loads)}
        self._delays = _shortest(problem, hosts, self._link_ms) + self._processing_ms
        self._hops = _shortest(problem, hosts, np.ones_like(self._link_ms))

    def route_ratios(self, routes: Sequence[NumberedRoute]) -> Iterator[float]:
        """The mean delay index and the mean hops index."""
        hops = np.array([sum(map(len, route.segments)) for route in routes])
        arcs = np.fromiter(chain.from_iterable(s for route in routes for s in route.segments), dtype=int)
        link_ms = np.bincount(np.repeat(np.arange(len(routes)), hops), self._link_ms[arcs // 2], len(routes))
        for actual, least in ((link_ms + self._processing_ms, self._delays), (hops, self._hops)):
            if (counted := least > 0).any():
                yield float(np.mean(actual[counted] / least[counted]))

    def instance_ratios(self, types: Sequence[Vnf], routes: Sequence[NumberedRoute]) -> Iterator[float]:
        """The median inverse instance load and the cpu index."""
        used = np.fromiter(chain.from_iterable(route.instances for route in routes), dtype=int)
        loads = np.bincount(used, self._step_mbps, len(types)).tolist()
        if inverse := [
            v.capacity_mbps / load for v, load in zip(types, loads, strict=True) if v.capacity_mbps and load
        ]:
            yield median(inverse)
        if self._cpu:
            yield sum(map(_cpu, types)) / self._cpu


def _cpu(vnf: Vnf) -> float:
    return vnf.resources.get("cpu", 0.0)


def _fewest_instances(vnf: Vnf, mbps: float) -> int:
    return max(1, ceil(mbps / vnf.capacity_mbps - _ROUNDING)) if vnf.capacity_mbps else 1


def _fits(vnf: Vnf, server: Server) -> bool:
    allowed = server.vnfs is None or vnf.id in server.vnfs
    return allowed and all(server.resources.get(name, 0.0) >= need for name, need in vnf.resources.items())


def _shortest(problem: Problem, hosts: set[str], link_costs: Floats) -> Floats:
    """Each request's cheapest way, which passes one of the hosts if it has a chain."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    number = {node.id: index for index, node in enumerate(problem.topology.nodes)}
    cheapest: dict[tuple[int, int], float] = {}
    for link, cost in zip(problem.topology.links, link_costs.tolist(), strict=True):
        ends = number[link.source], number[link.target]
        cheapest[ends] = min(cost, cheapest.get(ends, cost))
    rows, columns = np.array(list(cheapest), dtype=np.int32).reshape(-1, 2).T
    graph = csr_array((list(cheapest.values()), (rows, columns)), shape=(len(number), len(number)))
    sources, targets = np.array([(number[r.source], number[r.target]) for r in problem.requests]).T
    has_chain = np.array([bool(request.chain) for request in problem.requests])
    stops = {number[host] for host in hosts}
    least = np.full(len(sources), np.inf)
    for stop in stops | set(sources[~has_chain].tolist()):
        costs = dijkstra(graph, directed=False, indices=stop)
        np.minimum(least, costs[sources] + costs[targets], out=least, where=~has_chain | (stop in stops))
    return least

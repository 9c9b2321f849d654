"""A whole problem as arrays."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from solvers.chains.arrays.constraints import constraint_arrays
from solvers.chains.arrays.demand import demand_arrays
from solvers.chains.arrays.events import charged_terms, event_arrays, prices_of
from solvers.chains.arrays.limits import limit_arrays
from solvers.chains.arrays.network import network_arrays
from solvers.chains.arrays.supply import step_resources, supply_arrays
from solvers.chains.arrays.terms import Terms
from solvers.chains.kernels.data.dijkstra import Dijkstra, new_dijkstra
from solvers.chains.kernels.data.problem import NONE, FastestPaths, Network
from solvers.chains.kernels.data.terms import THROUGHPUT
from solvers.chains.kernels.paths.tables import find_fastest_paths
from solvers.chains.model.problem import Problem
from solvers.chains.model.situation import Situation
from solvers.compiled import Floats, FloatTable, SmallInts


class ProblemArrays:
    """Nodes, links, servers, types and requests are numbered in the order that the problem lists them."""

    def __init__(self, problem: Problem, objectives: Iterable[str]) -> None:
        node_numbers = {node.id: number for number, node in enumerate(problem.topology.nodes)}
        dimensions = step_resources(problem)
        situation = Situation(problem)
        self.nodes = len(node_numbers)
        self.servers = len(problem.topology.servers)
        self.requests = len(problem.requests)
        self.types = len(problem.vnfs)
        self.terms = Terms(situation, objectives)
        self.network = network_arrays(situation, self.terms, node_numbers)
        self.demand = demand_arrays(situation, self.terms, node_numbers, dimensions)
        resources = sorted({name for vnf in problem.vnfs for name in vnf.resources})
        self.supply = supply_arrays(situation, node_numbers, resources, dimensions, self.demand)
        self.constraints = constraint_arrays(problem, situation)
        self.events = event_arrays(situation, self.terms, self.network, self.demand, resources)
        self.limits = limit_arrays(self.terms, self.events, self.supply)
        self.mbps_share = -prices_of(self.events.request_served, THROUGHPUT)
        down = [node_numbers[node] for node in situation.down_nodes]
        self.demand.hard_budget[np.isin(self.demand.source, down) | np.isin(self.demand.target, down)] = -1.0
        # A placement that serves what must be served and keeps the limits; None if the empty one does.
        self.start: bytes | None = None
        self.fixed: bytes | None = None  # the routes that may not move
        self.demand.size = self._instance_shares()
        self.chain_lengths = np.diff(self.demand.first_step)
        self.longest_chain = int(self.chain_lengths.max())
        self.fastest = self._blank_paths()
        most_hops = find_fastest_paths(self.fastest, self.network, self.network_copy(), self.new_dijkstra())
        # Space for each segment. Only in a large network is it less than the longest possible path.
        self.segment_hops = min(self.nodes - 1, 4 * most_hops + 64)

    @cached_property
    def densest_first(self) -> SmallInts:
        """The requests, by their Mbps for their size."""
        return np.argsort(-self.mbps_share / self.demand.size, kind="stable").astype(np.int32)

    @cached_property
    def route_terms(self) -> list[int]:
        """The terms that a longer route may raise."""
        events = self.events
        per_route = (events.link_crossed, events.mbps_carried, events.mbps_ms_between_vnfs)
        return charged_terms(*per_route, events.link_leased, events.maximum_risen)

    @cached_property
    def instance_terms(self) -> list[int]:
        """The terms that the numbers of instances settle, wherever they run."""
        events = self.events
        others = {
            *self.route_terms,
            *events.server_used.terms,
            *events.resource_taken.terms,
            *events.site_opened.terms,
        }
        return [term for term in charged_terms(events.instance_started) if term not in others]

    def new_dijkstra(self) -> Dijkstra:
        return new_dijkstra(self.nodes, len(self.network.head), self.servers)

    def least_costs(self, arc_costs: Floats) -> FloatTable:
        """As `fastest.least_delay`, for any costs."""
        if np.array_equal(arc_costs, self.network.delay):
            return self.fastest.least_delay
        fastest = self._blank_paths()
        network, thin = (self.network_copy(delay=arc_costs) for _ in range(2))
        find_fastest_paths(fastest, network, thin, self.new_dijkstra())
        return fastest.least_delay

    def network_copy(self, **changes: Any) -> Network:
        """It has its own lists of arcs, for a kernel to thin out."""
        fields = {name: getattr(self.network, name) for name in Network.__annotations__}
        return Network(**fields | {name: fields[name].copy() for name in ("first_out", "arcs_out")} | changes)

    def _instance_shares(self) -> Floats:
        shares = (self.demand.need * self.supply.inverse_capacity[self.demand.step_type]).max(axis=1)
        return np.asarray(np.bincount(self.demand.step_request, shares + 0.01, self.requests) + 0.01, float)

    def _blank_paths(self) -> FastestPaths:
        ends = np.unique(np.concatenate([self.supply.node, self.demand.source, self.demand.target]))
        row = np.full(self.nodes, NONE, np.int32)
        row[ends] = np.arange(len(ends))
        shape = (len(ends), self.nodes)
        return FastestPaths(row=row, least_delay=np.empty(shape), last_arc=np.empty(shape, np.int32))

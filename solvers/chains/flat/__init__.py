"""Turning a problem into the arrays that kernels read."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from solvers.chains.flat.constraints import flatten_constraints
from solvers.chains.flat.demand import flatten_demand
from solvers.chains.flat.events import charged_terms, flatten_events, prices_of
from solvers.chains.flat.fleet import flatten_fleet, room_dimensions
from solvers.chains.flat.network import flatten_network
from solvers.chains.flat.terms import Terms
from solvers.chains.kernels.data import NONE, Atlas, Network
from solvers.chains.kernels.dijkstra import Frontier, new_frontier
from solvers.chains.kernels.legs import chart
from solvers.chains.kernels.terms import THROUGHPUT
from solvers.chains.model import Problem
from solvers.chains.situation import Situation
from solvers.compiled import Floats, FloatTable


class FlatProblem:
    """Nodes, links, servers, types and requests are numbered in the order that the problem lists them."""

    def __init__(self, problem: Problem, objectives: Iterable[str]) -> None:
        node_numbers = {node.id: number for number, node in enumerate(problem.topology.nodes)}
        dimensions, situation = room_dimensions(problem), Situation(problem)
        self.nodes, self.servers = len(node_numbers), len(problem.topology.servers)
        self.requests, self.types = len(problem.requests), len(problem.vnfs)
        self.network = flatten_network(problem, situation, node_numbers)
        self.demand = flatten_demand(situation, node_numbers, dimensions)
        resources = sorted({name for vnf in problem.vnfs for name in vnf.resources})
        self.fleet = flatten_fleet(situation, node_numbers, resources, dimensions, self.demand)
        self.constraints = flatten_constraints(problem, situation)
        self.terms = Terms(situation, objectives)
        self.events = flatten_events(situation, self.terms, self.network, self.demand, resources)
        self.mbps_share = -prices_of(self.events.request_served, THROUGHPUT)
        down = [node_numbers[node] for node in situation.down_nodes]
        self.demand.hard_budget[np.isin(self.demand.source, down) | np.isin(self.demand.target, down)] = -1.0
        # In a re-plan: the routes that still work, and the same again if they may not move.
        self.carried: bytes | None = None
        self.fixed: bytes | None = None
        self.demand.footprint = self._footprints()
        self.worthiest_first = np.argsort(-self.mbps_share / self.demand.footprint, kind="stable").astype(
            np.int32
        )
        self.chain_lengths = np.diff(self.demand.first_step)
        self.longest_chain = int(self.chain_lengths.max())
        self.atlas = self._blank_atlas()
        most_hops = chart(self.atlas, self.network, self.new_frontier())
        # Space for each segment. Only in a large network is it less than the longest possible path.
        self.segment_hops = min(self.nodes - 1, 4 * most_hops + 64)

    @cached_property
    def route_terms(self) -> list[int]:
        """The terms that a longer route raises."""
        events = self.events
        return charged_terms(events.link_crossed, events.mbps_carried, events.mbps_ms_between_vnfs)

    @cached_property
    def instance_terms(self) -> list[int]:
        """The terms that the numbers of instances settle, wherever they run."""
        events = self.events
        others = {*self.route_terms, *events.server_used.terms, *events.resource_taken.terms}
        return [term for term in charged_terms(events.instance_started) if term not in others]

    def new_frontier(self) -> Frontier:
        return new_frontier(self.nodes, len(self.network.head), self.servers)

    def least_costs(self, arc_costs: Floats) -> FloatTable:
        """As the atlas's `least_delay`, for any costs."""
        if np.array_equal(arc_costs, self.network.delay):
            return self.atlas.least_delay
        atlas = self._blank_atlas()
        chart(atlas, self._network_with(delay=arc_costs), self.new_frontier())
        return atlas.least_delay

    def _network_with(self, **changes: Any) -> Network:
        return Network(**({name: getattr(self.network, name) for name in Network.__annotations__} | changes))

    def _footprints(self) -> Floats:
        shares = (self.demand.need * self.fleet.inverse_room[self.demand.step_type]).max(axis=1)
        return np.asarray(np.bincount(self.demand.step_request, shares + 0.01, self.requests) + 0.01, float)

    def _blank_atlas(self) -> Atlas:
        ends = np.unique(np.concatenate([self.fleet.node, self.demand.source, self.demand.target]))
        row = np.full(self.nodes, NONE, np.int32)
        row[ends] = np.arange(len(ends))
        shape = (len(ends), self.nodes)
        return Atlas(row=row, least_delay=np.empty(shape), last_arc=np.empty(shape, np.int32))

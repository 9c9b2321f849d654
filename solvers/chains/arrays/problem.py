"""Gathers all the arrays of a problem."""

from collections.abc import Iterable
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.chains.arrays.amounts import offsets
from solvers.chains.arrays.constraints import constraint_arrays
from solvers.chains.arrays.demand import demand_arrays
from solvers.chains.arrays.events import charged_terms, coefficients_of, event_arrays, limit_arrays
from solvers.chains.arrays.hosts import cell_arrays, cell_resources, fits_a_cell, group_arrays
from solvers.chains.arrays.protection import protection_arrays
from solvers.chains.arrays.services import measure_arrays, service_arrays
from solvers.chains.arrays.supply import network_arrays, server_resources, step_resources, supply_arrays
from solvers.chains.arrays.terms import Terms
from solvers.chains.constraints.lowering import ConstraintSet
from solvers.chains.kernels.data.dijkstra import Dijkstra, new_dijkstra
from solvers.chains.kernels.data.problem import NONE, UNLIMITED, FastestPaths, Network
from solvers.chains.kernels.data.terms import THROUGHPUT
from solvers.chains.kernels.paths.tables import find_fastest_paths
from solvers.chains.model.problem import Problem
from solvers.chains.model.situation import Situation
from solvers.compiled import Bools, Floats, FloatTable, SmallInts
from solvers.search.archive import rounded

_ARCS_FOR_BACKUPS = 2_000_000  # among all segments; a backup may need a long detour


class ProblemArrays:
    """A problem as arrays. Nodes, links, servers, VNF types and requests are numbered as the problem lists them.

    Backups count as requests, numbered from `first_backup`. So do network services, numbered from `chains`.
    """

    def __init__(self, problem: Problem, objectives: Iterable[str], *, tiers_as_terms: bool = False) -> None:
        situation = Situation(problem)
        problem = situation.problem
        node_numbers = {node.id: number for number, node in enumerate(problem.topology.nodes)}
        dimensions = step_resources(problem)
        self.nodes = len(node_numbers)
        self.servers = len(problem.topology.servers)
        self.first_backup = len(problem.requests)
        self.chains = len(situation.chains)
        self.requests = self.chains + len(problem.network_services)
        self.types = len(problem.vnfs)
        self.terms = Terms(situation, objectives, tiers_as_terms=tiers_as_terms)
        constraints = ConstraintSet.in_use(situation)
        self.network = network_arrays(situation, constraints, self.terms, node_numbers)
        self.merged_channels = np.ones(len(self.network.head))  # by channel: how many real ones it stands for
        self.demand = demand_arrays(situation, self.terms, node_numbers, dimensions)
        self.resources = resources = server_resources(problem, constraints)
        self.supply = supply_arrays(situation, constraints, node_numbers, resources, dimensions, self.demand)
        self.cell_resources = cell_resources(situation, constraints)
        self.cells = cell_arrays(situation, constraints, self.cell_resources)
        self.supply.allows[~fits_a_cell(self.cells)] = False
        self.groups = group_arrays(situation, constraints, len(self.demand.step_type))
        self.services = service_arrays(situation, constraints, self.terms, node_numbers, self.demand)
        self.events = event_arrays(situation, self.terms, self.network, self.demand, resources)
        self.protection = protection_arrays(situation, self.terms, self.demand, self.events)
        self.limits = limit_arrays(self.terms, self.events, self.supply)
        self.mbps_share = -coefficients_of(self.events.request_served, THROUGHPUT)
        if situation.down_nodes:
            is_cut_off = [not situation.down_nodes.isdisjoint(each.fixed_ends) for each in situation.to_place]
            self.demand.hard_budget[is_cut_off] = -1.0
        # A placement that serves what must be served and keeps the limits; None if the empty one does.
        self.start: bytes | None = None
        self.fixed: bytes | None = None  # the routes that may not move
        self.demand.size = self._instance_shares()
        self.chain_lengths = np.diff(self.demand.first_step)
        self.longest_chain = int(self.chain_lengths[: self.chains].max(initial=0))
        self.fastest = self._blank_paths()
        most_hops = find_fastest_paths(self.fastest, self.network, self.network_copy(), self.new_dijkstra())
        self.fastest_segments = self.fastest
        """The fastest paths that one segment may take. Under an IGP, only `fastest` bounds a route of several."""
        if igp := situation.igp:
            rows = self.fastest.row
            least = igp.table(np.flatnonzero(rows != NONE))
            self.network = self.network.changed(
                follows_igp=True, metric=igp.metrics, igp_row=rows, least_metric=least
            )
            self.fastest_segments = self._blank_paths()
            most_hops = find_fastest_paths(
                self.fastest_segments, self.network, self.network_copy(), self.new_dijkstra()
            )
        # Space for each segment. Only in a large network is it less than the longest possible path.
        for_backups = _ARCS_FOR_BACKUPS // len(self.demand.mbps) if self.has_backups else 0
        self.segment_hops = min(self.nodes - 1, max(4 * most_hops + 64, for_backups))
        self.measures = measure_arrays(situation, constraints, self.services, self.least_costs)
        self.constraints = constraint_arrays(situation, constraints, self.measures)

    @property
    def movable(self) -> int:
        """Returns how many requests the search may move. It is at least 1, as the search's effort is scaled by it."""
        return max(1, self.requests - int(self.constraints.frozen.sum()))

    @property
    def has_services(self) -> bool:
        return self.chains < self.requests

    @property
    def has_backups(self) -> bool:
        return bool(self.is_backup.any())

    @property
    def backups(self) -> SmallInts:
        return np.flatnonzero(self.is_backup).astype(np.int32)

    @cached_property
    def is_backup(self) -> Bools:
        """Returns, for each request, whether it is the backup of another."""
        return np.asarray(self.demand.owner != np.arange(self.requests))

    @property
    def is_required_backup(self) -> Bools:
        return self.is_backup & ~self.protection.is_optional

    @property
    def alike(self) -> int:
        """Returns how many of the first chains are charged as ordinary routes.

        Backups are included only if they have the same coefficients as routes.
        """
        return self.chains if self.protection.pay_in_full else self.first_backup

    @property
    def chain_steps(self) -> int:
        """Returns the number of the chains' steps. The steps after them are the services' functions."""
        return int(self.demand.first_step[self.chains])

    @property
    def segment_request(self) -> SmallInts:
        return np.arange(self.requests, dtype=np.int32).repeat(np.diff(self.demand.first_segment))

    @property
    def cell_server(self) -> SmallInts:
        return np.arange(self.servers, dtype=np.int32).repeat(np.diff(self.cells.first))

    @property
    def has_cards(self) -> bool:
        return bool((self.supply.card_mbps < UNLIMITED).any())

    @property
    def target_counts(self) -> SmallInts:
        """Returns the number of nodes at which each request's route may end."""
        return np.diff(self.demand.first_target)

    @property
    def target_request(self) -> SmallInts:
        """Returns the request of each entry of `demand.targets`."""
        return np.arange(self.requests, dtype=np.int32).repeat(self.target_counts)

    @property
    def only_target(self) -> SmallInts:
        """Returns the target of each request, or NONE for a request that has several."""
        return np.where(self.target_counts == 1, self.demand.targets[self.demand.first_target[:-1]], NONE)

    def delays_through(self, requests: NDArray[np.integer], servers: NDArray[np.integer]) -> FloatTable:
        """Returns, by request and server, the least link delay of a route through that server to any target."""
        demand, costs, rows = (
            self.demand,
            self.fastest.least_delay,
            self.fastest.row[self.supply.node[servers]],
        )
        first, counts = demand.first_target[requests], self.target_counts[requests]
        least = costs[rows, demand.targets[first, None]]
        for position in range(1, counts.max(initial=0)):
            more = np.flatnonzero(counts > position)
            least[more] = np.minimum(least[more], costs[rows, demand.targets[first[more] + position, None]])
        return np.asarray(costs[rows, demand.source[requests, None]] + least)

    @cached_property
    def nearest_target(self) -> SmallInts:
        """Returns the target of each request that has the least delay from its source."""
        demand, requests = self.demand, self.target_request
        delays = self.fastest.least_delay[self.fastest.row[demand.source[requests]], demand.targets]
        return np.asarray(demand.targets[np.lexsort((delays, requests))[demand.first_target[:-1]]])

    @property
    def sizes(self) -> list[tuple[int, int]]:
        """Returns the number of steps and the number of segments of each request."""
        return list(
            zip(self.chain_lengths.tolist(), np.diff(self.demand.first_segment).tolist(), strict=True)
        )

    def up_to(self, end: int) -> "ProblemArrays":
        """Returns a copy for the bounds, in which the requests from `end` on have no steps and cross no links.

        Those requests then count only as served or rejected.
        """
        chains = copy(self)
        demand = self.demand
        steps = demand.first_step[end]
        first_step = demand.first_step.clip(max=steps)
        chains.demand = demand.changed(
            first_target=offsets([*self.target_counts[:end], *[1] * (self.requests - end)]),
            targets=np.append(demand.targets[: demand.first_target[end]], demand.source[end:]),
            return_mbps=np.append(demand.return_mbps[:end], np.zeros(self.requests - end)),
            first_step=first_step,
            first_segment=first_step + np.arange(len(first_step), dtype=np.int32),
            step_type=demand.step_type[:steps],
            step_request=demand.step_request[:steps],
            need=demand.need[:steps],
            mbps=np.append(demand.mbps[: steps + end], np.zeros(self.requests - end)),
        )
        chains.constraints = self.constraints.changed(home=self.constraints.home[:steps])
        chains.chains = self.requests
        chains.chain_lengths = np.diff(first_step)
        return chains

    def with_directions_merged(self) -> "ProblemArrays":
        """Returns a copy for the bounds, in which return traffic flows towards the target, on links of one channel.

        Every placement fits the copy too, and has the same sums there. Without return traffic, it returns `self`.
        """
        demand, network = self.demand, self.network
        if not demand.return_mbps.any():
            return self
        merged = copy(self)
        merged.demand = demand.changed(
            mbps=demand.mbps + demand.return_mbps[self.segment_request], return_mbps=np.zeros(self.requests)
        )
        arcs = np.arange(len(network.head))
        is_duplex = network.channel != network.channel[arcs ^ 1]
        with np.errstate(divide="ignore"):
            capacity = 1 / network.inverse_capacity
        merged.network = network.changed(
            channel=arcs & ~1,
            limit=np.minimum(network.limit + is_duplex * network.limit[arcs ^ 1], UNLIMITED),
            inverse_capacity=1 / np.where(is_duplex, capacity + capacity[arcs ^ 1], capacity),
        )
        merged.merged_channels = 1.0 + is_duplex
        return merged

    @cached_property
    def densest_first(self) -> SmallInts:
        """Returns the requests by priority, and then by their Mbps per unit of capacity that they need."""
        return self.by_priority(
            np.argsort(-self.mbps_share / self.demand.size, kind="stable").astype(np.int32)
        )

    def by_priority(self, order: SmallInts) -> SmallInts:
        """Sorts requests by their tiers, the highest first. Those of one tier keep their order."""
        return order[np.argsort(-self.demand.tier[order], kind="stable")] if self.demand.has_tiers else order

    def shares_by_tier(self, requests: Bools) -> tuple[float, ...]:
        """Returns the share that the marked requests have of each tier but the lowest, from the highest tier down."""
        if not self.demand.has_tiers:
            return ()
        shares = np.bincount(self.demand.tier, self.demand.worth * requests)
        return tuple(rounded(np.asarray(shares[:0:-1], np.float64)).tolist())

    def amount_of(self, requests: Bools) -> tuple[float, ...]:
        """Returns a sort key for a set of requests: its share of each higher priority, its Mbps, and its size."""
        return (
            *self.shares_by_tier(requests),
            float(self.demand.requested_mbps[requests].sum()),
            requests.sum(),
        )

    @cached_property
    def route_terms(self) -> list[int]:
        """Returns the objective terms whose value may rise when a route gets longer."""
        events = self.events
        per_route = (events.link_crossed, events.mbps_carried, events.mbps_ms_between_vnfs)
        return charged_terms(*per_route, events.link_leased, events.maximum_risen)

    @cached_property
    def instance_terms(self) -> list[int]:
        """Returns the terms that depend only on the numbers of instances, and not on where they run."""
        events = self.events
        others = {
            *self.route_terms,
            *events.server_used.terms,
            *events.instance_hosted.terms,
            *events.resource_taken.terms,
            *events.site_opened.terms,
        }
        return [term for term in charged_terms(events.instance_started) if term not in others]

    def new_dijkstra(self) -> Dijkstra:
        return new_dijkstra(self.nodes, len(self.network.head), self.servers)

    def least_costs(self, arc_costs: Floats) -> FloatTable:
        """Returns a table of shortest distances like `fastest.least_delay`, under any costs of the arcs."""
        if np.array_equal(arc_costs, self.network.delay):
            return self.fastest.least_delay
        fastest = self._blank_paths()
        network, thin = (self.network_copy(delay=arc_costs, follows_igp=False) for _ in range(2))
        find_fastest_paths(fastest, network, thin, self.new_dijkstra())
        return fastest.least_delay

    def network_copy(self, **changes: Any) -> Network:
        """Returns a copy of the network with its own lists of arcs, from which a kernel may remove arcs."""
        network = self.network
        return network.changed(
            first_out=network.first_out.copy(), arcs_out=network.arcs_out.copy(), **changes
        )

    def _instance_shares(self) -> Floats:
        shares = (self.demand.need * self.supply.inverse_capacity[self.demand.step_type]).max(axis=1)
        shares[self.chain_steps :] = 1.0
        sizes = np.asarray(np.bincount(self.demand.step_request, shares + 0.01, self.requests) + 0.01, float)
        sizes[self.demand.owner[self.is_required_backup]] *= 2
        return sizes

    def _blank_paths(self) -> FastestPaths:
        of_segments = self.services.end_node[self.services.end_node != NONE]
        ends = np.unique(
            np.concatenate([self.supply.node, self.demand.source, self.demand.targets, of_segments])
        )
        row = np.full(self.nodes, NONE, np.int32)
        row[ends] = np.arange(len(ends))
        shape = (len(ends), self.nodes)
        return FastestPaths(row=row, least_delay=np.empty(shape), last_arc=np.empty(shape, np.int32))

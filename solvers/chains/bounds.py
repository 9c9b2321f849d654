"""Bounds that take only counting and shortest paths. They ignore most limits, so they need not be reachable."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from solvers.chains.flat import FlatProblem
from solvers.chains.kernels import terms
from solvers.chains.kernels.data import NONE
from solvers.compiled import BoolTable, Floats, FloatTable
from solvers.search.archive import rounded

_ROUNDING = 1e-8


def cheap_bounds(flat: FlatProblem, names: Sequence[str], complete: bool) -> dict[str, float]:
    """For placements that route every request; or if not `complete`, the one that holds for any placement."""
    floors = Floors(flat)
    if not complete:
        return {name: floors.most_throughput() for name in names if name == "throughput"}
    bounds = rounded(np.array([floors.of_term(terms.TERMS.index(name)) for name in names])).tolist()
    signed = {name: abs(b) for name, b in zip(names, bounds, strict=True)}
    return {name: bound for name, bound in signed.items() if 0 < bound < np.inf}


class Floors:
    """The least that each term of the objective vector can be."""

    def __init__(self, flat: FlatProblem) -> None:
        self._flat, self._demand, self._fleet, self._network = flat, flat.demand, flat.fleet, flat.network
        self._of_requests: dict[int, Floats] = {}

    @cached_property
    def can_host(self) -> BoolTable:
        """By type and server."""
        fleet = self._fleet
        return np.asarray(fleet.allows & (fleet.takes[:, None, :] <= fleet.offers[None, :, :]).all(axis=2))

    @cached_property
    def shares(self) -> FloatTable:
        """By step and dimension: the share of an instance that it takes."""
        return self._demand.need * self._fleet.inverse_room[self._demand.step_type]

    @cached_property
    def instances(self) -> Floats:
        """By type, to serve every request."""
        demand, types = self._demand, self._flat.types
        counts = (np.bincount(demand.step_type, minlength=types) > 0).astype(float)
        for share in self.shares.T:
            counts = np.maximum(counts, np.ceil(np.bincount(demand.step_type, share, types) - _ROUNDING))
            counts = np.maximum(counts, np.bincount(demand.step_type, share > 0.5 + _ROUNDING, types))
        if not self._flat.constraints.share_instances:
            pairs = np.unique(demand.step_request.astype(int) * types + demand.step_type)
            counts = np.maximum(counts, np.bincount(pairs % max(types, 1), minlength=types))
        if demand.distinct_instances:
            pairs, repeats = np.unique(
                demand.step_request.astype(int) * types + demand.step_type, return_counts=True
            )
            np.maximum.at(counts, pairs % max(types, 1), repeats)
        return counts

    @cached_property
    def servers(self) -> int:
        largest_first = np.cumsum(-np.sort(-self._fleet.offers, axis=0), axis=0)
        needed = self.instances @ self._fleet.takes
        too_few = (largest_first < needed * (1 - _ROUNDING)).sum(axis=0)
        return int(too_few.max(initial=0)) + 1 if self.instances.any() else 0

    def of_instances(self, term: int) -> FloatTable:
        """What an instance adds to a term, by type and server."""
        fleet = self._fleet
        added = fleet.type_terms[:, term, None] + fleet.cpu[:, None] * fleet.cpu_terms[:, term]
        return np.asarray(added + fleet.resource_cost * (term == terms.RESOURCE_COST))

    def of_requests(self, term: int) -> Floats:
        """The least that each request adds to a term when it is routed; infinite if it can't be."""
        if term not in self._of_requests:
            self._of_requests[term] = self._route_floors(term)
        return self._of_requests[term]

    def of_term(self, term: int) -> float:
        """When every request is routed."""
        if term == terms.FRAGMENTATION:
            return 0.0
        if term == terms.SLO_COST:  # request by request, so that what cancels leaves exactly 0
            return float((self._demand.penalty + self.of_requests(term)).sum())
        if term >= terms.MAX_LINK_LOAD:
            return self._peak(by_share=term == terms.MAX_LINK_UTILIZATION)
        cheapest = np.where(self.can_host, self.of_instances(term), np.inf).min(axis=1, initial=np.inf)
        needed = self.instances > 0
        hosting = (
            self.instances[needed] @ cheapest[needed]
            + np.sort(self._fleet.server_terms[:, term])[: self.servers].sum()
        )
        return float(self._demand.unserved_totals[term] + self.of_requests(term).sum() + hosting)

    def most_throughput(self) -> float:
        """Of the requests that could be routed alone, the densest that each resource suffices for."""
        demand, fleet = self._demand, self._fleet
        worth = demand.mbps_share * (self._shortest(self._network.delay) <= demand.hard_budget)
        totals = np.array([np.bincount(demand.step_type, share, self._flat.types) for share in self.shares.T])
        share = self.shares[np.arange(len(self.shares)), totals.argmax(axis=0)[demand.step_type]]
        most = worth.sum()
        for takes, offered in zip(fleet.takes.T, fleet.offers.sum(axis=0), strict=True):
            use = (
                np.bincount(demand.step_request, share * takes[demand.step_type], self._flat.requests)
                + 1e-100
            )
            order = np.argsort(-worth / use)
            served = np.clip((offered + 1e-90 - (np.cumsum(use[order]) - use[order])) / use[order], 0, 1)
            most = min(most, served @ worth[order])
        return min(1.0, float(rounded(np.array([most]))[0]))

    @cached_property
    def _least_mbps(self) -> Floats:
        return np.minimum.reduceat(
            self._demand.mbps, self._demand.first_step[:-1] + np.arange(self._flat.requests)
        )

    def _shortest(self, arc_costs: Floats) -> Floats:
        """For each request, by way of a server if it has a chain. A link must cost the same both ways."""
        demand, row, costs = self._demand, self._flat.atlas.row, self._flat.least_costs(arc_costs)
        least = np.full(self._flat.requests, np.inf)
        for node in np.unique(self._fleet.node[self.can_host.any(axis=0)]):
            np.minimum(least, costs[row[node], demand.source] + costs[row[node], demand.target], out=least)
        return np.where(self._flat.chain_lengths > 0, least, costs[row[demand.source], demand.target])

    def _route_floors(self, term: int) -> Floats:
        demand, network = self._demand, self._network
        price, arcs = network.node_price, np.arange(len(network.head))
        with np.errstate(invalid="ignore"):
            match terms.TERMS[term]:
                case "energy_cost":
                    ends = (price[demand.source] + price[demand.target]) / 2
                    floors = ends + self._shortest((price[network.head] + price[network.head[arcs ^ 1]]) / 2)
                case "bandwidth":
                    floors = self._least_mbps * self.of_requests(terms.HOPS)
                case "latency":
                    floors = demand.processing_ms + self._shortest(network.delay)
                case "link_cost":
                    floors = self._least_mbps * self._shortest(network.mbps_cost)
                case "distance":
                    floors = self._shortest(network.length)
                case "hops":
                    floors = self._shortest(np.ones(len(arcs)))
                case "slo_cost":
                    floors = -demand.penalty * (self._shortest(network.delay) <= demand.soft_budget)
                case "migrations":
                    home = self._flat.constraints.home
                    can_stay = (
                        (home > NONE) & self.can_host[demand.step_type, home.clip(0)]
                        if self._flat.servers
                        else home > NONE
                    )
                    staying = np.bincount(demand.step_request, can_stay, self._flat.requests).astype(float)
                    floors = -staying - self._flat.constraints.stepless
                case "throughput":
                    floors = -demand.mbps_share
                case "allocated_vnfs":
                    floors = -demand.step_share
                case name:
                    floors = np.full(self._flat.requests, -1.0 if name == "rejections" else 0.0)
        return np.where(np.isnan(floors), np.inf, floors)

    def _peak(self, by_share: bool) -> float:
        """Traffic must leave its source and reach its target, at best spread evenly over their links."""
        demand, network, nodes = self._demand, self._network, self._flat.nodes
        mbps = self._least_mbps * (demand.source != demand.target)
        with np.errstate(divide="ignore"):
            width = 1 / network.inverse_capacity if by_share else np.ones(len(network.head))
        widths = np.bincount(network.head, width, nodes)
        crossing = np.maximum(
            np.bincount(demand.source, mbps, nodes), np.bincount(demand.target, mbps, nodes)
        )
        spread = (crossing[widths > 0] / widths[widths > 0]).max(initial=0.0)
        return float(max(spread, mbps.max() / width.max(initial=0.0) if len(width) else 0.0))

"""Bounds that take only counting and shortest paths. They ignore most limits, so they need not be reachable."""

from functools import cached_property

import numpy as np

from solvers.chains.arrays.events import instance_prices, prices_of, refunded_terms
from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.bounds.pairs import least_of_pairs
from solvers.chains.bounds.services import ServiceBounds
from solvers.chains.kernels.data import terms
from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.data.protection import BY_SERVER
from solvers.compiled import Bools, BoolTable, Floats, FloatTable, SmallInts
from solvers.search.archive import rounded

_ROUNDING = 1e-8


class LowerBounds:
    """The least that each term of the objective vector can be."""

    def __init__(self, arrays: ProblemArrays) -> None:
        self.arrays = arrays
        self._demand = arrays.demand
        self._supply = arrays.supply
        self._network = arrays.network
        self._events = arrays.events
        self.terms = arrays.terms
        self._of_requests: dict[int, Floats] = {}
        self._shortest_by_costs: dict[bytes, Floats] = {}

    @cached_property
    def can_host(self) -> BoolTable:
        """By type and server."""
        supply = self._supply
        return np.asarray(supply.allows & (supply.takes[:, None, :] <= supply.offers[None, :, :]).all(axis=2))

    @cached_property
    def of_chains(self) -> "LowerBounds":
        """For the problem without its services' functions and links."""
        return LowerBounds(self.arrays.up_to(self.arrays.chains)) if self.arrays.has_services else self

    @cached_property
    def services(self) -> ServiceBounds:
        return ServiceBounds(self.arrays, self.can_host)

    @cached_property
    def shares(self) -> FloatTable:
        """By step and dimension: the share of an instance that it takes."""
        shares = self._demand.need * self._supply.inverse_capacity[self._demand.step_type]
        shares[self.arrays.chain_steps :] = 1.0
        return shares

    @cached_property
    def binding_shares(self) -> Floats:
        """By step: its share in the dimension that its type is shortest of."""
        step_type = self._demand.step_type
        totals = np.array([np.bincount(step_type, share, self.arrays.types) for share in self.shares.T])
        return np.asarray(self.shares[np.arange(len(self.shares)), totals.argmax(axis=0)[step_type]])

    @cached_property
    def instances(self) -> Floats:
        """By type, to serve every request."""
        demand = self._demand
        types = self.arrays.types
        if self.arrays.has_services:
            functions = np.bincount(demand.step_type[self.arrays.chain_steps :], minlength=types)
            return self.of_chains.instances + functions
        counts = (np.bincount(demand.step_type, minlength=types) > 0).astype(float)
        for share in self.shares.T:
            counts = np.maximum(counts, np.ceil(np.bincount(demand.step_type, share, types) - _ROUNDING))
            counts = np.maximum(counts, np.bincount(demand.step_type, share > 0.5 + _ROUNDING, types))
        if not self.arrays.constraints.share_instances:
            pairs = np.unique(self.sharers.astype(int) * types + demand.step_type)
            counts = np.maximum(counts, np.bincount(pairs % max(types, 1), minlength=types))
        if demand.distinct_instances:
            pairs, repeats = np.unique(
                demand.step_request.astype(int) * types + demand.step_type, return_counts=True
            )
            np.maximum.at(counts, pairs % max(types, 1), repeats)
        np.maximum.at(counts, demand.step_type[self._is_kept_apart], 2)
        return counts

    @cached_property
    def _is_kept_apart(self) -> Bools:
        """By step: whether it is a backup's that may share no server with its route."""
        return np.asarray(
            (self.arrays.is_backup & (self.arrays.protection.level >= BY_SERVER))[self._demand.step_request]
        )

    @cached_property
    def sharers(self) -> SmallInts:
        """By step: a number that it has in common with the steps of its request that could use its instance."""
        request = self._demand.step_request
        return np.where(self._is_kept_apart, request, self._demand.owner[request])

    @cached_property
    def servers(self) -> int:
        largest_first = np.cumsum(-np.sort(-self._supply.offers, axis=0), axis=0)
        needed = self.instances @ self._supply.takes
        too_few = (largest_first < needed * (1 - _ROUNDING)).sum(axis=0)
        return (
            max(int(too_few.max(initial=0)), int(self._is_kept_apart.any())) + 1
            if self.instances.any()
            else 0
        )

    @cached_property
    def least_delay(self) -> Floats:
        """By request: the least link delay of a route; infinite if it has none. Else 0 for a service."""
        if not self.arrays.has_services:
            return self._shortest(self._network.delay)
        of_services = np.where(self.services.are_possible, 0.0, np.inf)
        return np.append(self.of_chains.least_delay[: self.arrays.chains], of_services)

    def of_instances(self, term: int) -> FloatTable:
        """What an instance adds to a term, by type and server."""
        return instance_prices(self._events, self._supply, term)

    def of_requests(self, term: int) -> Floats:
        """The least that each request is charged in a term when it is routed; it may be infinite if it can't be."""
        if term not in self._of_requests:
            self._of_requests[term] = self._route_bounds(term)
        return self._of_requests[term]

    def of_term(self, term: int) -> float:
        """When every request is routed."""
        factors = prices_of(self._events.maximum_risen, term)
        maxima = sum(
            factors[maximum] * self._maximum(maximum) for maximum in np.flatnonzero(factors).tolist()
        )
        least = self.of_requests(term).sum() + self._of_fewest_instances(term)
        prices = self.of_instances(term)
        if self.arrays.has_services and (prices != prices[:, :1]).any():
            # An instance that is cheap and one that is near need not be the same.
            of_services = self.services.least(np.eye(len(self.terms))[term], with_instances=True).sum()
            of_chains = self.of_chains.of_requests(term).sum() + self.of_chains._of_fewest_instances(term)
            least = max(least, of_chains + of_services)
        least += self._of_keeping_apart(term)
        return float(self._events.constant[term] + least + self._of_fewest_servers(term) + maxima)

    def _of_keeping_apart(self, term: int) -> float:
        """What routes and their backups cost beyond twice the cheapest route."""
        backups = self.arrays.backups
        flat = prices_of(self._events.backup_crossed, term)
        is_paid_by_both = np.array_equal(flat, prices_of(self._events.link_crossed, term))
        by_mbps = prices_of(self._events.mbps_carried, term).clip(0)
        extra = 0.0
        for costs, amounts in ((flat * is_paid_by_both, 1.0), (by_mbps, self.least_mbps[backups])):
            if len(backups) and costs.any():
                alone = self.of_chains._shortest(costs)[backups]
                extra += (amounts * (least_of_pairs(self.arrays, costs) - 2 * alone).clip(0)).sum()
        return extra

    def _maximum(self, term: int) -> float:
        if term == terms.MAX_LATENCY:
            return float((self.least_delay + self._demand.processing_ms).max())
        return self._peak(by_share=term == terms.MAX_LINK_UTILIZATION)

    def _of_fewest_instances(self, term: int) -> float:
        of_instances = self.of_instances(term).clip(0)
        cheapest = np.where(self.can_host, of_instances, np.inf).min(axis=1, initial=np.inf)
        needed = self.instances > 0
        return float(self.instances[needed] @ cheapest[needed])

    def _of_fewest_servers(self, term: int) -> float:
        """A refund is at most the fixed price that it is for, so the bound leaves out both."""
        least = 0.0
        if term not in refunded_terms(self._events.resource_taken):
            least += np.sort(prices_of(self._events.server_used, term))[: self.servers].sum()
        if self.servers:
            least += min(prices_of(self._events.site_opened, term)[self._supply.node], default=0.0)
        return float(least)

    def most_throughput(self) -> float:
        """Of the requests that could be routed alone, the densest that each resource suffices for."""
        demand = self._demand
        supply = self._supply
        worth = self.arrays.mbps_share * (self.least_delay <= demand.hard_budget)
        share = self.binding_shares
        user = np.where(self.arrays.is_required_backup, demand.owner, np.arange(len(worth)))[
            demand.step_request
        ]
        most = worth.sum()
        for takes, offered in zip(supply.takes.T, supply.offers.sum(axis=0), strict=True):
            use = np.bincount(user, share * takes[demand.step_type], self.arrays.requests) + 1e-100
            order = np.argsort(-worth / use)
            served = np.clip((offered + 1e-90 - (np.cumsum(use[order]) - use[order])) / use[order], 0, 1)
            most = min(most, served @ worth[order])
        return min(1.0, float(rounded(np.array([most]))[0]))

    @cached_property
    def least_mbps(self) -> Floats:
        if self.arrays.has_services:
            return self.of_chains.least_mbps
        return np.minimum.reduceat(self._demand.mbps, self._demand.first_segment[:-1])

    def _shortest(self, arc_costs: Floats) -> Floats:
        """The cheapest route of each request, by way of a server if it has a chain."""
        key = arc_costs.tobytes()
        if key not in self._shortest_by_costs:
            demand = self._demand
            row = self.arrays.fastest.row
            costs = self.arrays.least_costs(arc_costs)
            least = np.full(self.arrays.requests, np.inf)
            for node in np.unique(self._supply.node[self.can_host.any(axis=0)]):
                np.minimum(
                    least, costs[row[demand.source], node] + costs[row[node], demand.target], out=least
                )
            direct = costs[row[demand.source], demand.target]
            self._shortest_by_costs[key] = np.where(self.arrays.chain_lengths > 0, least, direct)
        return self._shortest_by_costs[key]

    def _route_bounds(self, term: int) -> Floats:
        events = self._events
        if self.arrays.has_services:
            least = self.of_chains.of_requests(term).copy()
            if term in (*events.node_visited.terms, *self.arrays.route_terms):
                weights = np.eye(len(self.terms))[term]
                least[self.arrays.chains :] += self.services.least(weights, with_instances=False)
            return least
        least = prices_of(events.request_served, term)
        if term in events.link_crossed.terms:
            least += np.where(
                self.arrays.is_backup, 0.0, self._shortest(prices_of(events.link_crossed, term))
            )
        if term in events.backup_crossed.terms:
            least += np.where(
                self.arrays.is_backup, self._shortest(prices_of(events.backup_crossed, term)), 0.0
            )
        if (of_mbps := prices_of(events.mbps_carried, term).clip(0)).any():
            cheapest = self._shortest(of_mbps)
            least += np.multiply(self.least_mbps, cheapest, out=cheapest.copy(), where=cheapest < np.inf)
        if term in events.request_late.terms:
            least += prices_of(events.request_late, term) * (self.least_delay > self._demand.soft_budget)
        if term in events.step_moved.terms:
            least += prices_of(events.step_moved, term) * self._steps_that_must_move()
        return least

    def _steps_that_must_move(self) -> Floats:
        """By request."""
        home = self.arrays.constraints.home
        must_move = home != NONE
        exists = home > NONE
        must_move[exists] = ~self.can_host[self._demand.step_type[exists], home[exists]]
        return np.bincount(self._demand.step_request, must_move, self.arrays.requests).astype(float)

    def _peak(self, by_share: bool) -> float:
        """Traffic must leave its source and reach its target, at best spread evenly over their links."""
        demand = self._demand
        network = self._network
        nodes = self.arrays.nodes
        mbps = self.least_mbps * (demand.source != demand.target)
        arcs = network.arcs_out  # those that are up
        if not len(arcs):
            return 0.0
        with np.errstate(divide="ignore"):
            width = 1 / network.inverse_capacity[arcs] if by_share else np.ones(len(arcs))
        least = mbps.max() / width.max()
        # Others may hold more of a link one way than the other, so each end counts its own direction.
        for ends, arc_ends in ((demand.source, network.head[arcs ^ 1]), (demand.target, network.head[arcs])):
            crossing, widths = np.bincount(ends, mbps, nodes), np.bincount(arc_ends, width, nodes)
            least = max(least, (crossing[widths > 0] / widths[widths > 0]).max(initial=0.0))
        return float(least)

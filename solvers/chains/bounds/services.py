"""Computes the least cost of each network service on an empty network, by dynamic programming over its tree."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from solvers.chains.arrays.events import coefficients_of, instance_coefficients
from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.kernels.data.problem import MEASURES, NONE, UNLIMITED
from solvers.compiled import BoolTable, Floats, FloatTable, SmallInts

_MOST_PAIRS = 20_000_000  # pairs of servers in one pass; after that, links between functions count as free
_ROUNDING = 1 - 1e-12  # a path's parts are summed in another order than in the tables

# Gives the least cost of a virtual link from each of some nodes to each of some others.
LinkCosts = Callable[[int, SmallInts, SmallInts], FloatTable]


class ServiceBounds:
    """Computes lower bounds for network services. It ignores capacities, fixed costs, and links that close a cycle."""

    def __init__(self, arrays: ProblemArrays, can_host: BoolTable) -> None:
        self._arrays = arrays
        self._services = arrays.services
        self._can_host = can_host
        self._first_step = arrays.chain_steps
        self._links = np.arange(arrays.demand.first_segment[arrays.chains], len(arrays.demand.mbps))
        self._tables = [arrays.fastest.least_delay, *arrays.measures.least]

    @cached_property
    def are_possible(self) -> BoolTable:
        """Tells, for each network service, whether it could be placed on an empty network."""
        return np.isfinite(self.least(np.zeros(len(self._arrays.terms)), with_instances=False))

    def least(self, weights: Floats, *, with_instances: bool) -> Floats:
        """Returns the least weighted cost of each service's virtual links and node visits, and optionally instances.

        The cost is infinite for a service that cannot be placed.
        """
        arrays = self._arrays
        services = self._services
        demand = arrays.demand
        nodes = arrays.supply.node
        terms = np.flatnonzero(weights).tolist()
        visits = sum(
            (weights[t] * coefficients_of(arrays.events.node_visited, t) for t in terms),
            np.zeros(arrays.nodes),
        )
        link_costs = self._link_costs(weights)
        totals = np.where(demand.hard_budget[arrays.chains :] < 0, np.inf, 0.0)
        below = np.where(self.domains, 0.0, np.inf)
        for term in terms if with_instances else ():
            of_instances = instance_coefficients(arrays.events, arrays.supply, term).clip(0)
            below += (weights[term] * of_instances)[demand.step_type[self._first_step :]]
        owners = arrays.segment_request - arrays.chains
        has_weights = weights.any()
        for link in self._links.tolist():
            first, second = services.end_step[link].tolist()
            ends = services.end_node[link]
            if first == NONE:
                totals[owners[link]] += visits[ends[0]]
            elif has_weights:
                below[first - self._first_step] += visits[nodes]
            if first == second == NONE:
                totals[owners[link]] += self._within_bounds(link_costs, link, ends[:1], ends[1:])[0, 0]
            elif first == NONE and has_weights:
                below[second - self._first_step] += link_costs(link, ends[:1], nodes)[0]
            elif second == NONE and has_weights:
                below[first - self._first_step] += link_costs(link, nodes, ends[1:])[:, 0]
        self._pass_up(link_costs, below, totals)
        return totals

    def _pass_up(self, link_costs: LinkCosts, below: FloatTable, totals: Floats) -> None:
        """Adds each function's least cost to its parent's, from the leaves up, and each root's cost to `totals`."""
        arrays = self._arrays
        nodes = arrays.supply.node
        pairs = 0
        for function in reversed(range(len(below))):
            step = self._first_step + function
            link = self._services.parent_link[step]
            if link != NONE and pairs < _MOST_PAIRS:
                first, second = self._services.end_step[link]
                above = below[first + second - step - self._first_step]
                own, parents = np.flatnonzero(below[function] < np.inf), np.flatnonzero(above < np.inf)
                if len(own) * len(parents) <= _MOST_PAIRS:
                    pairs += len(own) * len(parents)
                    if first == step:
                        paths = self._within_bounds(link_costs, link, nodes[own], nodes[parents]).T
                    else:
                        paths = self._within_bounds(link_costs, link, nodes[parents], nodes[own])
                    above[parents] += (paths + below[function, own]).min(axis=1, initial=np.inf)
                    continue
            totals[arrays.demand.step_request[step] - arrays.chains] += below[function].min(initial=np.inf)

    @cached_property
    def domains(self) -> BoolTable:
        """Tells, by function and server, whether the function may run there and is near enough to its linked nodes."""
        arrays = self._arrays
        types = arrays.demand.step_type[self._first_step :]
        fits = arrays.demand.need[self._first_step :, 0] <= arrays.supply.capacity[types, 0]
        permitted = arrays.constraints.permits[arrays.constraints.step_class[self._first_step :]]
        domains: BoolTable = self._can_host[types] & permitted & fits[:, None]
        for link in self._links.tolist():
            step, node = self._services.end_step[link].max(), self._services.end_node[link].max()
            if step != NONE and node != NONE:
                domains[step - self._first_step] &= self._are_near(
                    link, np.array([node]), arrays.supply.node
                )[0]
        return domains

    def _are_near(self, link: int, starts: SmallInts, goals: SmallInts) -> BoolTable:
        rows = self._arrays.fastest.row[starts]
        most = self._services.most[link]
        near: BoolTable = _ROUNDING * self._tables[0][rows][:, goals] <= most[0]
        for measure in range(1, MEASURES):
            if most[measure] < UNLIMITED:
                near &= _ROUNDING * self._tables[measure][rows][:, goals] <= most[measure]
        return near

    def _within_bounds(
        self, link_costs: LinkCosts, link: int, starts: SmallInts, goals: SmallInts
    ) -> FloatTable:
        return np.where(self._are_near(link, starts, goals), link_costs(link, starts, goals), np.inf)

    def _link_costs(self, weights: Floats) -> LinkCosts:
        """Returns a function that bounds a virtual link's cost from below.

        The cost per crossing and the cost per Mbps are each minimised alone, as their cheapest paths may differ.
        """
        arrays = self._arrays
        events = arrays.events
        flat, by_mbps = np.zeros((2, len(arrays.network.head)))
        for term in np.flatnonzero(weights).tolist():
            flat += weights[term] * coefficients_of(events.link_crossed, term)
            by_mbps += weights[term] * 2 * coefficients_of(events.mbps_carried, term).clip(0)
            by_mbps += (
                weights[term] * coefficients_of(events.mbps_ms_between_vnfs, term) * arrays.network.delay
            )
        of_flat, of_mbps = (arrays.least_costs(each) if each.any() else None for each in (flat, by_mbps))

        def link_costs(link: int, starts: SmallInts, goals: SmallInts) -> FloatTable:
            cells = np.ix_(arrays.fastest.row[starts], goals)
            least = np.zeros((len(starts), len(goals))) if of_flat is None else of_flat[cells]
            if of_mbps is not None and arrays.demand.mbps[link]:
                least += arrays.demand.mbps[link] * of_mbps[cells]
            return least

        return link_costs

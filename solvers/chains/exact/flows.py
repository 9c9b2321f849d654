"""The part of the model that routes traffic: a unit flow for each segment, over the arcs."""

import numpy as np

from solvers.chains.arrays.events import prices_of, refunded_terms
from solvers.chains.exact.hosting import Hosting
from solvers.chains.exact.linear_model import LinearModel
from solvers.chains.kernels.data import terms
from solvers.chains.kernels.data.problem import UNLIMITED
from solvers.compiled import BoolTable
from solvers.milp.program import Entries, Indices, Numbers


class Flows:
    """Tables here have a row for each segment and a column for each arc."""

    def __init__(self, model: LinearModel, hosting: Hosting) -> None:
        self._model = model
        self._builder = model.builder
        self._arrays = model.arrays
        demand = model.arrays.demand
        network = model.arrays.network
        self._arcs = np.arange(len(network.head))
        self._requests = np.arange(model.arrays.requests)
        self._request = self._requests.repeat(model.arrays.chain_lengths + 1)[:, None]
        self._first = demand.first_step[:-1] + self._requests
        self._last = demand.first_step[1:] + self._requests
        self._mbps = demand.mbps[:, None]
        fits = self._mbps <= network.limit[network.channel]
        fits &= self._in_region()[self._request, network.head]
        self.used = self._builder.variables(*fits.shape, upper=fits, integer=model.detail == "full")
        self._conserve(hosting)
        self._limit_channels()
        self._limit_delays()
        self._price_routes()
        if demand.simple_paths:
            self._enter_nodes_once()
        if model.wants(model.arrays.events.channel_loaded):
            self._price_loaded_channels()
        if model.wants(model.arrays.events.link_leased):
            self._price_leases()
        self._price_maxima()
        if model.detail == "full" and refunded_terms(model.arrays.events.mbps_carried) & set(model.wanted):
            self._forbid_loops()

    def _in_region(self) -> BoolTable:
        """By request and node: whether its route may go there."""
        demand = self._arrays.demand
        constraints = self._arrays.constraints
        allowed = np.vstack([constraints.in_region, np.ones(self._arrays.nodes, bool)])[constraints.region]
        allowed[self._requests, demand.source] = allowed[self._requests, demand.target] = True
        return allowed

    def _conserve(self, hosting: Hosting) -> None:
        """At each node, what leaves less what enters is 1 where a segment begins and -1 where it ends."""
        demand = self._arrays.demand
        head = self._arrays.network.head
        nodes = self._arrays.nodes
        routed = self._model.routed
        row = nodes * np.arange(len(self.used))
        before = hosting.choice_step + demand.step_request[hosting.choice_step]
        node = self._arrays.supply.node[hosting.host_server[hosting.choice_host]]
        self._builder.rows(
            nodes * len(self.used),
            (row[:, None] + head[self._arcs ^ 1], self.used, 1),
            (row[:, None] + head, self.used, -1),
            (row[self._first] + demand.source, routed, -1),
            (row[self._last] + demand.target, routed, 1),
            (row[before] + node, hosting.chosen, 1),
            (row[before + 1] + node, hosting.chosen, -1),
            lower=0,
        )

    def _loads(self, per_mbps: Numbers) -> Entries:
        channel = self._arrays.network.channel
        return channel, self.used, self._mbps * per_mbps[channel]

    def _limit_channels(self) -> None:
        network = self._arrays.network
        count = len(self._arcs)
        at_most = self._mbps.sum() * 2
        binds = (network.limit > 0) & (network.limit < at_most)  # no traffic fits the others to begin with
        self._builder.rows(count, self._loads(binds / np.where(binds, network.limit, 1.0)), upper=1)

    def _price_maxima(self) -> None:
        """Each is a variable that is at least every value that it is the largest of."""
        model = self._model
        network = self._arrays.network
        count = len(self._arcs)
        for term, per_mbps in (
            (terms.MAX_LINK_LOAD, np.ones(count)),
            (terms.MAX_LINK_UTILIZATION, network.inverse_capacity),
        ):
            unit = self._mbps.max() * per_mbps.max(initial=0.0) or 1.0
            if (peak := self._peak(term, unit, 2 * len(self.used))) is not None:
                self._builder.rows(count, self._loads(per_mbps / unit), (self._arcs, peak, -1))
        processing = self._arrays.demand.processing_ms
        unit = max(network.delay.max(initial=0.0), processing.max()) or 1.0
        most = (self._arrays.longest_chain + 1) * self._arrays.nodes
        if (peak := self._peak(terms.MAX_LATENCY, unit, most)) is not None:
            self._builder.rows(
                len(self._requests),
                (self._request, self.used, network.delay / unit),
                (self._requests, model.routed, processing / unit),
                (self._requests, peak, -1),
            )

    def _peak(self, maximum: int, unit: float, most_units: float) -> Indices | None:
        """The variable for a maximum, if a wanted term has it."""
        event = self._arrays.events.maximum_risen
        if not any(prices_of(event, term)[maximum] for term in self._model.wanted):
            return None
        peak = self._builder.variables(1, upper=most_units, integer=False)
        self._model.charge(event, peak, maximum, unit)
        return peak

    def _price_leases(self) -> None:
        event = self._arrays.events.link_leased
        links = np.flatnonzero(event.price.any(axis=1))
        leased = self._builder.variables(len(links))
        rows = np.arange(len(self.used) * len(links)).reshape(len(self.used), len(links))
        # A segment crosses a link one way at most, which makes one row for both the tighter bound.
        forth = (rows, self.used[:, 2 * links], 1)
        back = (rows, self.used[:, 2 * links + 1], 1)
        for ways in [(forth, back)] if self._arrays.fixed is None else [(forth,), (back,)]:
            self._builder.rows(rows.size, *ways, (rows, leased, -1))
        self._model.charge(event, leased, links)

    def _limit_delays(self) -> None:
        demand = self._arrays.demand
        delay = self._arrays.network.delay
        model = self._model
        requests = self._requests
        longest = (self._arrays.chain_lengths + 1) * np.sort(delay[::2])[::-1][: self._arrays.nodes - 1].sum()
        unit = np.where(longest > 0, longest / 100, 1.0)
        hard = demand.hard_budget < longest
        budget = np.where(hard, demand.hard_budget, 0.0)
        self._builder.rows(
            len(requests),
            (self._request, self.used, (hard / unit)[self._request] * delay),
            (requests, model.routed, -budget / unit),
        )
        if model.wants(self._arrays.events.request_late):
            soft = np.minimum(demand.soft_budget, longest)
            binds = (demand.soft_budget < UNLIMITED) & (soft < longest)
            on_time = self._builder.variables(len(requests), upper=soft >= 0)
            self._builder.rows(len(requests), (requests, on_time, 1), (requests, model.routed, -1))
            delays = self._request, self.used, (binds / unit)[self._request] * delay
            self._builder.rows(
                len(requests), delays, (requests, on_time, (longest - soft) / unit), upper=longest / unit
            )
            model.charge(self._arrays.events.request_late, model.routed)
            model.charge(self._arrays.events.request_late, on_time, amounts=-1.0)

    def _price_routes(self) -> None:
        events = self._arrays.events
        inner_mbps = self._mbps.copy()
        inner_mbps[self._first] = inner_mbps[self._last] = 0.0
        self._model.charge(events.link_crossed, self.used)
        self._model.charge(events.mbps_carried, self.used, amounts=self._mbps)
        self._model.charge(events.mbps_ms_between_vnfs, self.used, 0, inner_mbps * self._arrays.network.delay)

    def _enter_nodes_once(self) -> None:
        arrays = self._arrays
        entries = np.ones((arrays.requests, arrays.nodes))
        entries[self._requests, arrays.demand.source] = 0
        self._builder.rows(
            entries.size,
            (self._request * arrays.nodes + arrays.network.head, self.used, 1),
            upper=entries.ravel(),
        )

    def _price_loaded_channels(self) -> None:
        loaded = self._builder.variables(len(self._arcs))
        cells = np.arange(self.used.size).reshape(self.used.shape)
        self._builder.rows(
            cells.size, (cells, self.used, self._mbps > 0), (cells, loaded[self._arrays.network.channel], -1)
        )
        self._model.charge(self._arrays.events.channel_loaded, loaded)

    def _forbid_loops(self) -> None:
        """Where traffic earns a refund, a loop would pay. Each arc in use must lead to a node of higher rank."""
        nodes = self._arrays.nodes
        head = self._arrays.network.head
        cells = np.arange(self.used.size).reshape(self.used.shape)
        rank = self._builder.variables(len(self.used), nodes, upper=nodes - 1, integer=False)
        self._builder.rows(
            cells.size,
            (cells, rank[:, head[self._arcs ^ 1]], 1),
            (cells, rank[:, head], -1),
            (cells, self.used, nodes),
            upper=nodes - 1,
        )

"""Adds the routing to the ILP: each segment is a flow of one unit over the arcs."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from solvers.chains.arrays.events import coefficients_of, refunded_terms
from solvers.chains.exact.hosting import Hosting
from solvers.chains.exact.linear_model import LinearModel
from solvers.chains.kernels.data import terms
from solvers.chains.kernels.data.problem import NONE, UNLIMITED
from solvers.compiled import Bools, BoolTable, SmallInts, SmallIntTable
from solvers.milp.program import Entries, Indices, Numbers


class Flows:
    """The ILP's flow variables and their rows. Its tables have a row for each segment and a column for each arc."""

    def __init__(self, model: LinearModel, hosting: Hosting) -> None:
        self._model = model
        self._builder = model.builder
        self._arrays = model.arrays
        demand = model.arrays.demand
        network = model.arrays.network
        self._arcs = np.arange(len(network.head))
        self._requests = np.arange(model.arrays.requests)
        self._request = model.arrays.segment_request[:, None]
        self._is_virtual = self._request >= model.arrays.chains
        self._is_backup = model.arrays.is_backup[self._request]
        # A path is what a bound applies to: a chain's whole route, or one virtual link.
        is_first = np.diff(self._request[:, 0], prepend=-1) > 0
        self._path = np.cumsum(is_first | self._is_virtual[:, 0])[:, None] - 1
        self._first_of_path = np.flatnonzero(is_first | self._is_virtual[:, 0])
        self._path_request = self._request[self._first_of_path, 0]
        self._mbps = demand.mbps[:, None]
        self._back = np.where(self._is_virtual, self._mbps, demand.return_mbps[self._request])
        fits = self._mbps <= network.limit[network.channel]
        fits &= self._back <= network.limit[network.channel[self._arcs ^ 1]]
        fits &= self._in_region()[self._request, network.head]
        self.used = self._builder.variables(*fits.shape, upper=fits, integer=model.detail == "full")
        self._add_choices_of_targets()
        self._conserve(hosting)
        self._limit_channels()
        self._limit_delays()
        self._limit_paths()
        self._charge_routes(hosting)
        if network.follows_igp:
            self._follow_igp(hosting)
        if demand.simple_paths:
            self._enter_nodes_once()
        if model.wants(model.arrays.events.channel_loaded):
            self._add_loaded_channels()
        if model.wants(model.arrays.events.link_leased):
            self._add_leases()
        self._add_maxima()
        if model.detail == "full" and refunded_terms(model.arrays.events.mbps_carried) & set(model.wanted):
            self._forbid_loops()

    @cached_property
    def _region(self) -> BoolTable:
        """Tells, by request and node, whether the node is the request's source or is within its region."""
        constraints = self._arrays.constraints
        allowed = np.vstack([constraints.in_region, np.ones(self._arrays.nodes, bool)])[constraints.region]
        allowed[self._requests, self._arrays.demand.source] = True
        return allowed

    def _in_region(self) -> BoolTable:
        """Returns, by request and node, whether the request's route may visit the node."""
        allowed = self._region.copy()
        allowed[self._arrays.target_request, self._arrays.demand.targets] = True
        return allowed

    def _add_choices_of_targets(self) -> None:
        """Adds a variable for each target of a request that has several. It is 1 if the route ends there."""
        arrays = self._arrays
        is_choice = arrays.target_counts[arrays.target_request] > 1
        requests, self._choice_node = arrays.target_request[is_choice], arrays.demand.targets[is_choice]
        self._choice_segment = arrays.demand.first_segment[requests + 1].astype(np.int64) - 1
        self._chosen = self._builder.variables(len(requests))
        choosing, row = np.unique(requests, return_inverse=True)
        routed = np.arange(len(choosing)), self._model.routed[choosing], -1
        self._builder.rows(len(choosing), (row, self._chosen, 1), routed, lower=0)
        # A target outside the request's region may be entered only by a route that ends there.
        for choice in np.flatnonzero(~self._region[requests, self._choice_node]):
            segments = slice(*arrays.demand.first_segment[requests[choice] : requests[choice] + 2])
            entering = self.used[segments, arrays.network.head == self._choice_node[choice]].ravel()
            rows = np.arange(len(entering))
            self._builder.rows(len(rows), (rows, entering, 1), (rows, self._chosen[choice], -1))

    def end_nodes(self, is_set: Bools) -> SmallIntTable:
        """Returns `Services.end_node` with the targets that a solution chooses."""
        nodes = self._arrays.services.end_node.copy()
        nodes[self._choice_segment[is_set[self._chosen]], 1] = self._choice_node[is_set[self._chosen]]
        return nodes

    def _conserve(self, hosting: Hosting) -> None:
        """Adds flow conservation: outflow less inflow is 1 where a segment begins, -1 where it ends, and else 0."""
        head = self._arrays.network.head
        nodes = self._arrays.nodes
        row = nodes * np.arange(len(self.used))
        ends = [
            (row[segments] + at, variables, sign)
            for side, sign in ((0, -1), (1, 1))
            for segments, at, variables in self._ends(hosting, side)
        ]
        self._builder.rows(
            nodes * len(self.used),
            (row[:, None] + head[self._arcs ^ 1], self.used, 1),
            (row[:, None] + head, self.used, -1),
            *ends,
            lower=0,
        )

    def _ends(self, hosting: Hosting, side: int) -> Iterator[tuple[Indices, SmallInts, Indices]]:
        """Yields segments, nodes, and the variables that say whether each segment has that end at that node.

        `side` is 0 for the start of a segment, and 1 for its end.
        """
        steps, nodes = self._arrays.services.end_step[:, side], self._arrays.services.end_node[:, side]
        fixed = np.flatnonzero(steps == NONE)
        if side == 1:
            fixed = np.setdiff1d(fixed, self._choice_segment)
            yield self._choice_segment, self._choice_node, self._chosen
        yield fixed, nodes[fixed], self._model.routed[self._request[fixed, 0]]
        by_step = np.argsort(hosting.choice_step, kind="stable")
        first, end = (
            np.searchsorted(hosting.choice_step[by_step], steps, edge) for edge in ("left", "right")
        )
        segments = np.arange(len(steps)).repeat(end - first)
        choices = by_step[np.arange(len(segments)) + (end - np.cumsum(end - first))[segments]]
        servers = hosting.host_server[hosting.choice_host[choices]]
        yield segments, self._arrays.supply.node[servers], hosting.chosen[choices]

    def _follow_igp(self, hosting: Hosting) -> None:
        """Lets a segment use an arc only if it begins at a node from which the arc lies on a path of least metric."""
        network, nodes = self._arrays.network, self._arrays.nodes
        segments, at, variables = map(np.concatenate, zip(*self._ends(hosting, 0), strict=True))
        places, place = np.unique(segments * nodes + at, return_inverse=True)
        begins = self._builder.variables(len(places), integer=False)
        self._builder.rows(len(places), (np.arange(len(places)), begins, 1), (place, variables, -1))
        least = network.least_metric
        is_taken = least[:, network.head[self._arcs ^ 1]] + network.metric == least[:, network.head]
        start, arc = np.nonzero(is_taken[network.igp_row[places % nodes]])
        cells = np.arange(self.used.size).reshape(self.used.shape)
        self._builder.rows(
            cells.size, (cells, self.used, 1), (cells[places[start] // nodes, arc], begins[start], -1)
        )

    def _loads(self, per_mbps: Numbers) -> Iterator[Entries]:
        channel = self._arrays.network.channel
        yield channel, self.used, self._mbps * per_mbps[channel]
        back = channel[self._arcs ^ 1]
        two_way = self._back[:, 0] > 0
        yield back, self.used[two_way], self._back[two_way] * per_mbps[back]

    def _limit_channels(self) -> None:
        network = self._arrays.network
        count = len(self._arcs)
        at_most = (self._mbps.sum() + self._back.sum()) * 2
        binds = (network.limit > 0) & (network.limit < at_most)  # a full channel carries no traffic anyway
        self._builder.rows(count, *self._loads(binds / np.where(binds, network.limit, 1.0)), upper=1)

    def _add_maxima(self) -> None:
        """Adds a variable for each objective that is a maximum, with rows that keep it at or above each value."""
        model = self._model
        network = self._arrays.network
        count = len(self._arcs)
        # Leave out channels that are already full: scaling by them would make all other values nearly 0.
        rates = np.append(self._mbps, self._back)
        is_usable = network.limit >= rates[rates > 0].min(initial=np.inf)
        for term, per_mbps in (
            (terms.MAX_LINK_LOAD, np.ones(count)),
            (terms.MAX_LINK_UTILIZATION, is_usable * network.inverse_capacity),
        ):
            unit = rates.max(initial=0.0) * per_mbps.max(initial=0.0) or 1.0
            if (peak := self._peak(term, unit, 2 * len(self.used))) is not None:
                self._builder.rows(count, *self._loads(per_mbps / unit), (self._arcs, peak, -1))
        processing = self._arrays.demand.processing_ms
        unit = max(network.delay.max(initial=0.0), processing.max()) or 1.0
        paths = np.arange(len(self._path_request))
        most = (self._arrays.longest_chain + 1) * self._arrays.nodes
        if (peak := self._peak(terms.MAX_LATENCY, unit, most)) is not None:
            self._builder.rows(
                len(paths),
                (self._path, self.used, ~self._is_backup * network.delay / unit),
                (paths, model.routed[self._path_request], processing[self._path_request] / unit),
                (paths, peak, -1),
            )

    def _peak(self, maximum: int, unit: float, most_units: float) -> Indices | None:
        """Returns a new variable for a maximum, or None if no wanted term includes that maximum."""
        event = self._arrays.events.maximum_risen
        if not any(coefficients_of(event, term)[maximum] for term in self._model.wanted):
            return None
        peak = self._builder.variables(1, upper=most_units, integer=False)
        self._model.charge(event, peak, maximum, unit)
        return peak

    def _add_leases(self) -> None:
        event = self._arrays.events.link_leased
        links = np.flatnonzero(event.coefficient.any(axis=1))
        leased = self._builder.variables(len(links))
        rows = np.arange(len(self.used) * len(links)).reshape(len(self.used), len(links))
        # A segment crosses a link in one direction at most, so one row for both gives a tighter bound.
        forth = (rows, self.used[:, 2 * links], 1)
        back = (rows, self.used[:, 2 * links + 1], 1)
        for directions in [(forth, back)] if self._arrays.fixed is None else [(forth,), (back,)]:
            self._builder.rows(rows.size, *directions, (rows, leased, -1))
        self._model.charge(event, leased, links)

    def _limit_delays(self) -> None:
        demand = self._arrays.demand
        delay = self._arrays.network.delay
        model = self._model
        requests = self._requests
        longest = (self._arrays.chain_lengths + 1) * np.sort(delay[::2])[::-1][: self._arrays.nodes - 1].sum()
        unit = np.where(longest > 0, longest / 100, 1.0)
        hard = (demand.hard_budget < longest) & (requests < self._arrays.chains)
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

    def _limit_paths(self) -> None:
        """Adds the rows for the budgets along paths, except for the delay of chains."""
        measures = self._arrays.measures
        is_virtual = self._is_virtual[self._first_of_path]
        most = np.where(
            is_virtual, self._arrays.services.most[self._first_of_path], measures.of_chain[self._path_request]
        )
        paths = np.arange(len(most))
        for of_arc, bounds in zip(measures.of_arc.T, most.T, strict=True):
            binds = bounds < of_arc.sum() * np.bincount(self._path[:, 0], minlength=len(paths))
            if binds.any():
                scale = binds * 100 / np.where(binds & (bounds > 0), bounds, of_arc[of_arc > 0].min())
                self._builder.rows(
                    len(paths),
                    (self._path, self.used, scale[self._path] * of_arc),
                    (paths, self._model.routed[self._path_request], -scale * np.where(binds, bounds, 0.0)),
                )

    def _charge_routes(self, hosting: Hosting) -> None:
        events = self._arrays.events
        is_inner = self._is_virtual | (self._arrays.services.end_step != NONE).all(axis=1, keepdims=True)
        self._model.charge(events.link_crossed, self.used[~self._is_backup[:, 0]])
        self._model.charge(events.backup_crossed, self.used[self._is_backup[:, 0]])
        self._model.charge(events.mbps_carried, self.used, amounts=self._mbps + self._back)
        mbps = self._mbps + self._back * ~self._is_virtual
        inner = (is_inner & ~self._is_backup) * mbps * self._arrays.network.delay
        self._model.charge(events.mbps_ms_between_vnfs, self.used, 0, inner)
        for segments, nodes, variables in self._ends(hosting, 0):
            self._model.charge(events.node_visited, variables, nodes, self._is_virtual[segments, 0])

    def _enter_nodes_once(self) -> None:
        arrays = self._arrays
        entries = np.ones((arrays.requests, arrays.nodes))
        entries[self._requests, arrays.demand.source] = 0
        entries[arrays.chains :] = np.diff(arrays.demand.first_segment)[arrays.chains :, None]
        self._builder.rows(
            entries.size,
            (self._request * arrays.nodes + arrays.network.head, self.used, 1),
            upper=entries.ravel(),
        )

    def _add_loaded_channels(self) -> None:
        loaded = self._builder.variables(len(self._arcs))
        cells = np.arange(self.used.size).reshape(self.used.shape)
        channel = self._arrays.network.channel
        self._builder.rows(cells.size, (cells, self.used, self._mbps > 0), (cells, loaded[channel], -1))
        back = self.used[self._back[:, 0] > 0]
        self._builder.rows(
            back.size,
            (cells[: len(back)], back, 1),
            (cells[: len(back)], loaded[channel[self._arcs ^ 1]], -1),
        )
        self._model.charge(self._arrays.events.channel_loaded, loaded)

    def _forbid_loops(self) -> None:
        """Forbids loops, which would lower an objective in which traffic has a negative coefficient.

        Each arc in use must lead to a node of higher rank, as in the Miller-Tucker-Zemlin formulation.
        """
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

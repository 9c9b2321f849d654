"""Estimates, for one failure after another, how much of the lost traffic a re-plan could serve again.

As in a re-plan with `keep_existing`, all that still works stays, unless it must give way to a higher priority. The lost
requests are inserted in a few orders, and without backups. The network is edited in place, as new arrays for each
failure would take a hundred times as long.
"""

import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import compress
from typing import NamedTuple

import numpy as np

from solvers.chains.arrays.amounts import numbers, offsets
from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.explanations.outages import Outage
from solvers.chains.kernels.data.problem import NONE
from solvers.chains.kernels.moves.failover import fail_back, fail_over, reconsider_servers
from solvers.chains.model.failures import Failure, members_by_failure
from solvers.chains.model.hosts import CARDS, Hardware
from solvers.chains.model.igp import Igp
from solvers.chains.model.parts import in_parts
from solvers.chains.model.placement import Placement
from solvers.chains.model.problem import AnyRequest, Link, Problem, Server
from solvers.chains.model.running import Previous
from solvers.chains.replanning.tolerance import tolerating_all
from solvers.chains.replanning.warm_start import working_routes
from solvers.chains.search.thread_solver import ThreadSolver
from solvers.compiled import Bools, Floats, FloatTable, SmallInts

_SHUFFLES = 2


@dataclass
class TakenCapacity:
    """The net capacity that the repairs of other placements have taken after the same failure."""

    # By link and direction, and by server and resource.
    mbps: defaultdict[tuple[str, int], float] = field(default_factory=lambda: defaultdict(float))
    resources: defaultdict[tuple[str, str], float] = field(default_factory=lambda: defaultdict(float))
    hardware: defaultdict[tuple[str, Hardware], float] = field(default_factory=lambda: defaultdict(float))


class _Attempt(NamedTuple):
    """The outcome of inserting the lost requests in one order, with the capacity that it takes."""

    loss: tuple[float, ...]
    unserved: list[AnyRequest]
    more_load: Floats
    more_resources: FloatTable
    more_of_cells: FloatTable
    more_of_cards: Floats


class QuickRepair:
    """Repairs one placement after each of many single failures, and undoes each repair before the next."""

    def __init__(self, problem: Problem, placement: Placement) -> None:
        problem, self._copies = _as_replan(in_parts(problem), placement)
        self._arrays = arrays = ProblemArrays(problem, [])
        self._topology = problem.topology
        self._members = members_by_failure(problem.topology)
        self._links = {link.id: number for number, link in enumerate(problem.topology.links)}
        self._servers = {server.id: number for number, server in enumerate(problem.topology.servers)}
        to_place = arrays.terms.situation.to_place
        self._numbers = {to_place[number].id: number for number in np.flatnonzero(~arrays.is_backup).tolist()}
        self._halt = np.zeros(1, np.int64)
        self._random = np.random.default_rng(0)
        self.solver = ThreadSolver(arrays, np.zeros(0, np.int32), self._halt)
        # Saving bandwidth and instances leaves the most room for the next request.
        weights = arrays.terms.weights(bandwidth=1 / (arrays.demand.typical_mbps or 1.0), instances=1.0)
        self.solver.begin(0, weights + self.solver.limit_weights, working_routes(arrays)[0])
        self.solver.workspace.policy.skips_backups = True

    @contextmanager
    def until(self, deadline: float) -> Iterator[None]:
        """Makes `unrecoverable` give up at the deadline, for the duration of the block."""
        timer = threading.Timer(max(0.0, deadline - time.monotonic()), self._halt.fill, [1])
        timer.start()
        try:
            yield
        finally:
            timer.cancel()

    def unrecoverable(
        self, failure: Failure, outage: Outage, taken: TakenCapacity
    ) -> list[AnyRequest] | None:
        """Returns the requests that stay lost after a repair, or None if the time is up.

        The capacity that the repaired requests take is added to `taken`.
        """
        repairable = [each for each in outage.lost if not _ends_at(each, failure)]
        if not repairable:
            return outage.lost
        with self._without(failure, taken):
            best = self._best_attempt(outage, repairable)
            if best and (lower := self._lower_than(best.unserved, outage)):
                wider = Outage(outage.switched, [*outage.lost, *lower], outage.exposed)
                other = self._best_attempt(wider, [*repairable, *lower])
                best = other and min(best, other, key=lambda each: each.loss)
        if best is None:
            return None
        _, unserved, more_load, more_resources, more_of_cells, more_of_cards = best
        for arc in np.flatnonzero(more_load).tolist():
            taken.mbps[self._topology.links[arc >> 1].id, arc & 1] += more_load[arc]
        for server, resource in np.argwhere(more_resources).tolist():
            name = self._topology.servers[server].id, self._arrays.resources[resource]
            taken.resources[name] += more_resources[server, resource]
        arrays, servers = self._arrays, self._topology.servers
        for cell, resource in np.argwhere(more_of_cells).tolist():
            server = arrays.cell_server[cell]
            part = Hardware(cell - int(arrays.cells.first[server]), arrays.cell_resources[resource])
            taken.hardware[servers[server].id, part] += more_of_cells[cell, resource]
        for server in np.flatnonzero(more_of_cards).tolist():
            taken.hardware[servers[server].id, CARDS] += more_of_cards[server]
        return [*(each for each in outage.lost if _ends_at(each, failure)), *unserved]

    def _best_attempt(self, outage: Outage, repairable: list[AnyRequest]) -> _Attempt | None:
        """Inserts the requests in a few orders, and returns the best outcome, or None if the time is up."""
        is_hit = self._routes_hit(outage)
        lost = numbers(map(self._number_to_insert, repairable))
        state = self.solver.workspace.state
        load, free = state.load.copy(), state.free.copy()
        cell_free, card_free = state.cell_free.copy(), state.card_free.copy()
        attempts = []
        for order in self._orders(lost):
            with self.attempt(is_hit, self._arrays.by_priority(order)) as is_finished:
                if not is_finished:
                    return None
                is_unserved = np.zeros(self._arrays.requests, np.bool_)
                is_unserved[lost] = ~self.solver.is_routed[lost]
                unserved = list(compress(repairable, is_unserved[lost]))
                loss = self._arrays.amount_of(is_unserved)
                hardware = cell_free - state.cell_free, card_free - state.card_free
                attempts.append(_Attempt(loss, unserved, state.load - load, free - state.free, *hardware))
            if not unserved:
                break
        return min(attempts, key=lambda each: each.loss)

    def _lower_than(self, unserved: list[AnyRequest], outage: Outage) -> list[AnyRequest]:
        """Returns the requests that still have a route, and a lower priority than one of the unserved."""
        if not (unserved and self._arrays.demand.has_tiers):
            return []
        highest, lost = max(each.priority for each in unserved), {each.id for each in outage.lost}
        to_place = self._arrays.terms.situation.to_place
        running = (
            to_place[number] for number in np.flatnonzero(self.solver.is_routed & ~self._arrays.is_backup)
        )
        return [each for each in running if each.priority < highest and each.id not in lost]

    @contextmanager
    def attempt(self, is_hit: Bools, order: SmallInts) -> Iterator[bool]:
        """Removes the routes that are hit and inserts the requests in `order`. The end of the block undoes both."""
        fail_over(self.solver.workspace, is_hit)
        try:
            yield self.solver.insert_all(order, may_halt=True)
        finally:
            fail_back(self.solver.workspace)

    def _number_to_insert(self, request: AnyRequest) -> int:
        return self._numbers[self._copies.get(request.id, request.id)]

    def _routes_hit(self, outage: Outage) -> Bools:
        is_hit = np.zeros(self._arrays.requests, np.bool_)
        is_hit[numbers(self._numbers[each.id] for each in (*outage.switched, *outage.lost))] = True
        backups = self._arrays.protection.partner[
            numbers(self._numbers[each.id] for each in (*outage.exposed, *outage.lost))
        ]
        is_hit[backups[backups >= 0]] = True
        return is_hit

    def _orders(self, lost: SmallInts) -> Iterator[SmallInts]:
        mbps = self._arrays.demand.requested_mbps[lost]
        yield lost[np.argsort(-mbps, kind="stable")]
        if len(lost) > 1:
            yield lost[np.argsort(-mbps / self._arrays.demand.size[lost], kind="stable")]
            yield from (self._random.permutation(lost) for _ in range(_SHUFFLES))

    @contextmanager
    def _without(self, failure: Failure, taken: TakenCapacity) -> Iterator[None]:
        """Takes the failed parts and the `taken` capacity out of the network, for the duration of the block.

        The tables of the fastest paths stay as they are, because they serve only as lower bounds.
        """
        network, supply = self._arrays.network, self._arrays.supply
        workspace = self.solver.workspace
        edited: list[np.ndarray] = [
            network.first_out,
            network.arcs_out,
            network.limit,
            network.least_metric,
            supply.allows,
            supply.offers,
            workspace.state.free,
            workspace.state.cell_free,
            workspace.state.card_free,
        ]
        originals = [each.copy() for each in edited]
        members = self._members[failure]
        links = [self._links[each.id] for each in members if isinstance(each, Link)]
        servers = [self._servers[each.id] for each in members if isinstance(each, Server)]
        up = network.arcs_out[~np.isin(network.arcs_out >> 1, links)]
        network.arcs_out[: len(up)] = up
        network.first_out[:] = offsets(np.bincount(network.head[up ^ 1], minlength=self._arrays.nodes))
        if network.follows_igp:
            down = self._arrays.terms.situation.down_links.union(
                self._topology.links[each].id for each in links
            )
            network.least_metric[:] = Igp(self._topology, down).table(np.flatnonzero(network.igp_row != NONE))
        supply.allows[:, servers] = False
        changed = numbers({*servers, *self._take(taken)})
        network.limit.reshape(-1, 2)[links] = -1.0
        self._refresh_caches(changed)
        try:
            yield
        finally:
            for array, original in zip(edited, originals, strict=True):
                array[:] = original
            self._refresh_caches(changed)

    def _take(self, taken: TakenCapacity) -> Iterator[int]:
        """Subtracts the `taken` capacity from the network, and yields the servers that this changes."""
        resources = self._arrays.resources
        for (link, direction), mbps in taken.mbps.items():
            if link in self._links:
                self._arrays.network.limit[2 * self._links[link] + direction] -= mbps
        for (server, resource), amount in taken.resources.items():
            if server in self._servers and resource in resources:
                cell = self._servers[server], resources.index(resource)
                self._arrays.supply.offers[cell] -= amount
                self.solver.workspace.state.free[cell] -= amount
                yield cell[0]
        state, first_cell = self.solver.workspace.state, self._arrays.cells.first
        for (server, (index, resource)), amount in taken.hardware.items():
            if (number := self._servers.get(server)) is None:
                continue
            if index is None:
                state.card_free[number] -= amount
            elif (
                resource in self._arrays.cell_resources
                and first_cell[number] + index < first_cell[number + 1]
            ):
                state.cell_free[first_cell[number] + index, self._arrays.cell_resources.index(resource)] -= (
                    amount
                )
                yield number

    def _refresh_caches(self, servers: SmallInts) -> None:
        reconsider_servers(self.solver.workspace, servers)
        self.solver.workspace.path_cache.version += 1


def _as_replan(problem: Problem, placement: Placement) -> tuple[Problem, dict[str, str]]:
    """Returns a re-plan that tolerates all that the placement violates, so that every request keeps its capacity.

    The arrays lack a tolerated request's constraints, so a repair inserts a copy that has them. The second result has
    the ids of those copies, which no real request can have.
    """
    fields = {"previous": Previous(placement=placement), "keep_existing": False}
    problem = tolerating_all(problem.model_copy(update=fields))
    previous = problem.previous
    assert previous is not None
    copies = {name: f"{name}\0" for name in previous.tolerated.requests} if previous.tolerated else {}
    for name in "requests", "network_services":
        listed = getattr(problem, name)
        copied = [each.model_copy(update={"id": copies[each.id]}) for each in listed if each.id in copies]
        setattr(problem, name, listed + copied)
    return problem, copies


def _ends_at(request: AnyRequest, failure: Failure) -> bool:
    return failure.kind == "node" and failure.id in request.fixed_ends

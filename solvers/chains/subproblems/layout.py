"""Reads where a thread's placement runs each step, and where else the steps could run."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from solvers.chains.kernels.data.problem import LINK_DELAY, NONE, UNLIMITED
from solvers.chains.search.thread_solver import ThreadSolver
from solvers.compiled import Bools, BoolTable, FloatTable, SmallIntTable

Indices = NDArray[np.integer]


class Layout:
    """A snapshot of the servers and nodes of the placement in a solver."""

    def __init__(self, solver: ThreadSolver) -> None:
        self._arrays = arrays = solver.arrays
        state = solver.workspace.state
        self.slot = state.step_slot.copy()
        """The instance of each step, or NONE if its request is rejected."""
        self.server = solver.step_servers
        self._targets = state.target.copy()
        self.routed_segments = np.flatnonzero(solver.is_routed[arrays.segment_request])

    @cached_property
    def ends(self) -> SmallIntTable:
        """The two end nodes of each segment. The rows of a rejected request have no meaning."""
        services = self._arrays.services
        # The added entries are for NONE, which as an index is the last.
        of_steps = np.append(self._arrays.supply.node, NONE)[np.append(self.server, NONE)[services.end_step]]
        ends = np.where(services.end_step == NONE, services.end_node, of_steps)
        chains = self._arrays.chains
        ends[self._arrays.demand.first_segment[1 : chains + 1] - 1, 1] = self._targets[:chains]
        return ends

    def delays(self, servers: Indices, nodes: Indices) -> FloatTable:
        """Returns the least delay between each of these nodes and each of these servers."""
        fastest = self._arrays.fastest_segments
        rows = fastest.row[self._arrays.supply.node[servers]]
        return np.transpose(fastest.least_delay[np.ix_(rows, nodes)])

    def link_delays(self, steps: Indices, servers: Indices) -> FloatTable:
        """Returns the least link delay of each step's chain, if that step alone moves to each server."""
        arrays = self._arrays
        routed = self.routed_segments[self.routed_segments < arrays.demand.first_segment[arrays.chains]]
        of_segment = np.zeros(len(self.ends))
        of_segment[routed] = arrays.fastest_segments.least_delay[
            arrays.fastest.row[self.ends[routed, 0]], self.ends[routed, 1]
        ]
        requests = arrays.demand.step_request[steps]
        arriving = steps + requests  # each earlier chain has one segment more than it has steps
        of_chain = np.bincount(arrays.segment_request, of_segment)[requests]
        of_rest = np.maximum(of_chain - of_segment[arriving] - of_segment[arriving + 1], 0.0)
        detours = self.delays(servers, self.ends[arriving, 0]) + self.delays(
            servers, self.ends[arriving + 1, 1]
        )
        return np.asarray(of_rest[:, None] + detours)

    def permitted(self, steps: Indices, servers: Indices) -> BoolTable:
        """Tells whether the constraints on each step alone allow it on each server."""
        arrays, constraints = self._arrays, self._arrays.constraints
        allowed = arrays.supply.allows[np.ix_(arrays.demand.step_type[steps], servers)]
        allowed &= constraints.permits[np.ix_(constraints.step_class[steps], servers)]
        is_frozen = constraints.frozen[arrays.demand.step_request[steps]]
        pins = np.where(is_frozen, self.server[steps], constraints.pin[steps])[:, None]
        return np.asarray(allowed & ((pins == NONE) | (pins == servers)))

    def may_move(self, steps: Indices, servers: Indices) -> BoolTable:
        """Tells whether each placed step may move to each server, while the other steps stay where they are."""
        arrays, services = self._arrays, self._arrays.services
        allowed = self.permitted(steps, servers)
        requests = arrays.demand.step_request[steps]
        budgets = arrays.demand.hard_budget[requests]
        bounded = np.flatnonzero((requests < arrays.chains) & (budgets < UNLIMITED))
        allowed[bounded] &= self.link_delays(steps[bounded], servers) <= budgets[bounded, None]
        tied = np.flatnonzero(arrays.constraints.together[requests] != NONE)
        domains = arrays.constraints.domain[arrays.constraints.together[requests[tied]]]
        allowed[tied] &= domains[:, servers] == domains[np.arange(len(tied)), self.server[steps[tied]], None]
        for row in np.flatnonzero(np.diff(arrays.groups.first_of_step)[steps]):
            allowed[row] &= self._keeps_groups(steps[row], servers)
        row_of = np.full(len(self.server) + 1, NONE)  # the last entry is for the ends that are nodes
        row_of[steps] = np.arange(len(steps))
        links = np.arange(arrays.demand.first_segment[arrays.chains], len(self.ends))
        for side in (0, 1):
            rows = row_of[services.end_step[links, side]]
            own = (rows != NONE) & (services.most[links, LINK_DELAY] < UNLIMITED)
            is_near = (
                self.delays(servers, self.ends[links[own], 1 - side])
                <= services.most[links[own], LINK_DELAY, None]
            )
            np.logical_and.at(allowed, rows[own], is_near)
        return np.asarray(allowed | (self.server[steps, None] == servers))

    def _keeps_groups(self, step: int, servers: Indices) -> Bools:
        """Tells on which of these servers a step would keep to its placement groups."""
        groups = self._arrays.groups
        keeps = np.ones(len(servers), bool)
        for group in groups.of_steps[groups.first_of_step[step] : groups.first_of_step[step + 1]]:
            members = groups.members[groups.first_member[group] : groups.first_member[group + 1]]
            domain, others = groups.domain[groups.row[group]], self.server[members[members != step]]
            if len(taken := domain[others[others != NONE]]):
                keeps &= np.isin(domain[servers], taken) == groups.together[group]
        return keeps

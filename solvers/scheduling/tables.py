"""Turns a scheduling problem into tables. Steps are numbered consecutively, request by request."""

import numpy as np
from numpy.typing import NDArray

from solvers.scheduling.model import Problem
from solvers.search.tolerance import SLACK


class Tables:
    """A scheduling problem as numpy tables.

    `can_run` marks the VMs that support each step and are large enough for it. `may_run` keeps only those that are
    connected to VMs for all other steps of the request.
    """

    def __init__(self, problem: Problem) -> None:
        vms = problem.vms
        requests = problem.requests
        steps = [step for request in requests for step in request.chain]
        self.first_step = np.cumsum([0] + [len(request.chain) for request in requests])
        self.step_request = np.repeat(np.arange(len(requests)), np.diff(self.first_step))
        self.release = np.array([request.release_ms for request in requests])
        self.size = np.array([step.size_mbit for step in steps])
        self.capacity = np.array([vm.capacity_mbit or np.inf for vm in vms])
        self.ms_per_mbit = _transfer_rates(problem)
        self.island = _islands(np.isfinite(self.ms_per_mbit))
        # By step and VM; NaN where the VM can't run the step.
        self.duration = np.array([[step.duration_on(vm) for vm in vms] for step in steps], float)
        self.can_run = ~np.isnan(self.duration) & (self.size[:, None] <= SLACK * self.capacity)
        # An island is a connected component of the VMs. A request can only use one that can run all its steps.
        on_island = self.can_run @ (self.island[:, None] == np.arange(self.island.max() + 1))
        whole = np.logical_and.reduceat(on_island, self.first_step[:-1])
        self.may_run = self.can_run & whole[self.step_request][:, self.island]


def _transfer_rates(problem: Problem) -> np.ndarray:
    """Returns the ms per Mbit between VMs, over the direct link or else the widest path; infinite without a path."""
    number = {vm.id: position for position, vm in enumerate(problem.vms)}
    direct = np.full((len(number), len(number)), 0.0 if problem.links else np.inf)
    for link in problem.links:
        ends = number[link.source], number[link.target]
        direct[ends] = direct[ends[::-1]] = max(direct[ends], link.capacity_mbps - link.used_mbps)
    np.fill_diagonal(direct, np.inf)
    widest = direct.copy()
    for via in range(0 if direct.all() else len(number)):
        np.maximum(widest, np.minimum(widest[:, via, None], widest[via]), out=widest)
    with np.errstate(divide="ignore"):
        return np.asarray(1000 / np.where(direct > 0, direct, widest))


def _islands(is_joined: NDArray[np.bool_]) -> NDArray[np.int32]:
    from scipy.sparse.csgraph import connected_components  # here, because it is slow to import

    return np.asarray(connected_components(is_joined, directed=False)[1])

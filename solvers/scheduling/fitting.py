"""Finds any feasible assignment of steps to VMs. It shows that a schedule exists, and is the decoder's fallback."""

import time
from contextlib import closing

import numpy as np
from numpy.typing import NDArray

from solvers.milp import highs
from solvers.milp.program import Builder, Numbers, Program
from solvers.scheduling.tables import Tables
from solvers.search.front import SolverError
from solvers.search.tolerance import SLACK

_MOST_NODES = 2000  # of branch and bound
_MOST_CHOICES = 50_000
_MOST_SECONDS = 10
_POLL_S = 0.1


def fit(tables: Tables) -> NDArray[np.int64] | None:
    """Returns a feasible VM for each step, or None if none was found. Raises SolverError if HiGHS fails."""
    found = _greedily(tables)
    return _exactly(tables) if found is None and tables.may_run.sum() <= _MOST_CHOICES else found


def _greedily(tables: Tables) -> NDArray[np.int64] | None:
    """Assigns steps to the VM with most free capacity, those with the fewest choices first, and then the largest."""
    free = SLACK * tables.capacity
    vms = np.zeros(len(tables.size), np.int64)
    islands: dict[int, int] = {}
    for step in np.lexsort((-tables.size, tables.may_run.sum(axis=1))):
        request = tables.step_request[step]
        usable = tables.may_run[step] & (free >= tables.size[step])
        if request in islands:
            usable &= tables.island == islands[request]
        if not usable.any():
            return None
        vms[step] = np.where(usable, free, -1).argmax()
        islands[request] = tables.island[vms[step]]
        free[vms[step]] -= tables.size[step]
    return vms


def _exactly(tables: Tables) -> NDArray[np.int64] | None:
    step, vm = np.nonzero(tables.may_run)
    steps = len(tables.size)
    builder = Builder()
    deadline = time.monotonic() + _MOST_SECONDS
    chosen = builder.variables(len(step))
    builder.rows(steps, (step, chosen, 1), lower=1, upper=1)
    builder.rows(len(tables.capacity), (vm, chosen, tables.size[step] / tables.capacity[vm]), upper=SLACK)
    # A step is on the same island as the next of its request.
    followed = np.append(np.diff(tables.step_request) == 0, False)
    previous = (step - 1) % steps
    island = tables.island[vm]
    builder.rows(
        steps,
        (step, chosen, island * followed[step]),
        (previous, chosen, -island * followed[previous]),
        lower=0,
    )
    while (solution := _any_solution(builder.program(np.zeros(len(step)), 0.0), deadline)) is not None:
        vms = np.zeros(steps, np.int64)
        vms[step[solution > 0.5]] = vm[solution > 0.5]
        free = SLACK * tables.capacity
        overfull = np.flatnonzero(np.bincount(vms, tables.size, len(free)) > free)
        if not len(overfull):
            return vms
        # These VMs are overfull within HiGHS's tolerance. Forbid the smallest set of steps that overfills each.
        for full in overfull:
            there = chosen[(vm == full) & (solution > 0.5)]
            there = there[np.argsort(-tables.size[step[there]])]
            fitting = int((np.cumsum(tables.size[step[there]]) <= free[full])[:-1].sum())
            builder.rows(1, (0, there[: fitting + 1], 1), upper=fitting)
    return None


def _any_solution(program: Program, deadline: float) -> Numbers | None:
    with closing(highs.solve(program, 0.0, _POLL_S, _MOST_NODES)) as news:
        for outcome in news:
            if outcome.failure:
                raise SolverError(f"it is not known whether the steps fit in the VMs: {outcome.failure}")
            if time.monotonic() > deadline:
                return None
    return outcome.solution

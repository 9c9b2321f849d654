"""Any assignment of steps to VMs that fits: the proof that a problem has an answer, and the last resort."""

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, sparse

from solvers.scheduling.arrays import Tables
from solvers.search.tolerance import SLACK

_MOST_NODES = 2000  # of branch and bound
_MOST_CHOICES = 50_000


def fit(tables: Tables) -> NDArray[np.int64] | None:
    """A VM for each step, or None if none was found."""
    found = _greedily(tables)
    return _exactly(tables) if found is None and tables.may_run.sum() <= _MOST_CHOICES else found


def _greedily(tables: Tables) -> NDArray[np.int64] | None:
    """The steps with the fewest choices first, and then the largest, each where most room is left."""
    room, vms = SLACK * tables.capacity, np.zeros(len(tables.size), np.int64)
    islands: dict[int, int] = {}
    for step in np.lexsort((-tables.size, tables.may_run.sum(axis=1))):
        request, usable = tables.step_request[step], tables.may_run[step] & (room >= tables.size[step])
        if request in islands:
            usable &= tables.island == islands[request]
        if not usable.any():
            return None
        vms[step] = np.where(usable, room, -1).argmax()
        islands[request] = tables.island[vms[step]]
        room[vms[step]] -= tables.size[step]
    return vms


def _exactly(tables: Tables) -> NDArray[np.int64] | None:
    step, vm = np.nonzero(tables.may_run)
    choices, steps = np.arange(len(step)), len(tables.size)
    once = sparse.csr_array((np.ones(len(step)), (step, choices)))
    shares = sparse.csr_array((tables.size[step] / tables.capacity[vm], (vm, choices)))
    island = sparse.csr_array((tables.island[vm].astype(float), (step, choices)))
    follows = np.flatnonzero(np.diff(tables.step_request) == 0)
    rows = [(once, 1, 1), (shares, 0, 1)] + [(island[follows] - island[follows + 1], 0, 0)] * bool(
        len(follows)
    )
    result = optimize.milp(
        np.zeros(len(step)),
        constraints=rows,
        integrality=1,
        bounds=(0, 1),
        options={"node_limit": _MOST_NODES, "time_limit": 10},
    )
    if result.x is None:
        return None
    vms = np.zeros(steps, np.int64)
    vms[step[result.x > 0.5]] = vm[result.x > 0.5]
    return (
        vms
        if (np.bincount(vms, tables.size, len(tables.capacity)) <= SLACK * tables.capacity).all()
        else None
    )

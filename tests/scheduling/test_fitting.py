"""The scheduler's check that the steps fit, where it takes HiGHS."""

import itertools
import random
import signal

import numpy as np
import pytest

from solvers.scheduling import fitting
from solvers.scheduling.checks import check_problem
from solvers.scheduling.model import Problem
from solvers.scheduling.tables import Tables
from solvers.search.front import SolverError
from solvers.search.tolerance import SLACK
from tests.chains.exact.dying_highs import end_highs


def shop(capacities, chains, links=()):
    return Problem.model_validate(
        {
            "vms": [{"id": f"v{n}", "capacity_mbit": mbit} for n, mbit in enumerate(capacities)],
            "links": [{"source": f"v{a}", "target": f"v{b}", "capacity_mbps": 1} for a, b in links],
            "requests": [
                {
                    "id": f"r{n}",
                    "chain": [{"vnf": "f", "duration_ms": 1, "size_mbit": mbit} for mbit in chain],
                }
                for n, chain in enumerate(chains)
            ],
        }
    )


def tight_shop(seed):
    """Three VMs that some assignment fills exactly, or just overfills. Sizes are nearly alike, or tiny."""
    draw = random.Random(seed)
    unit = 10.0 ** draw.choice([-6, 0, 13])
    sizes = [unit * (draw.choice([0, 2, 3, 3, 5]) + 10 ** draw.uniform(-10, -6)) for _ in range(7)]
    loads = np.bincount([draw.randrange(3) for _ in sizes], sizes, 3) * draw.choice([1, 1, 1 - 4e-9])
    chains = [sizes[:2], *([size] for size in sizes[2:])]
    return shop(np.maximum(loads, 1e-9).tolist(), chains, draw.choice([[], [(0, 1)]]))


def fits(tables, vms):
    loads = np.bincount(vms, tables.size, len(tables.capacity))
    return (loads <= SLACK * tables.capacity).all() and tables.island[vms[0]] == tables.island[vms[1]]


@pytest.mark.parametrize("seed", range(60))
def test_a_way_is_found_if_brute_force_finds_one(seed):
    tables = Tables(tight_shop(seed))
    possible = any(fits(tables, vms) for vms in itertools.product(range(3), repeat=7))
    if tables.may_run.any(axis=1).all():
        found = fitting.fit(tables)
        assert (found is not None) == possible
        assert found is None or fits(tables, found)
    else:
        assert not possible


def test_a_highs_that_dies_is_not_blamed_on_the_problem(monkeypatch):
    problem = shop([6, 6], [[3], [3], [2], [2], [2]])
    check_problem(problem)
    end_highs(monkeypatch, signal.SIGKILL)
    with pytest.raises(SolverError, match="HiGHS was killed"):
        check_problem(problem)

"""What one would otherwise use on a location problem: FasterPAM, and the textbook model on HiGHS."""

import itertools
import math
import time

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from benchmarks.site_problems import Location


def faster_pam(location: Location, seconds: float) -> float:
    """The best of restarts on one core. It is given the distances, which the others must work out."""
    import kmedoids

    deadline = time.monotonic() + seconds
    seeds = itertools.takewhile(lambda seed: not seed or time.monotonic() < deadline, itertools.count())
    costs = location.costs
    return float(
        min(kmedoids.fasterpam(costs, location.most_sites, random_state=s, n_cpu=1).loss for s in seeds)
    )


def plain_highs(location: Location, seconds: float | None = None) -> tuple[float, float]:
    """Its best value, or infinity, and its bound. The variables are each customer's site, and then the open sites."""
    customers, sites = location.costs.shape
    assigned = sparse.kron(sparse.eye(customers), np.ones((1, sites)))
    opened = sparse.kron(np.ones((customers, 1)), sparse.eye(sites))
    rows = [
        LinearConstraint(sparse.hstack([assigned, sparse.csr_array((customers, sites))]), 1, 1),
        LinearConstraint(sparse.hstack([sparse.eye(customers * sites), -opened]), ub=0),
    ]
    if location.most_sites:
        rows.append(LinearConstraint(np.repeat([0, 1], [customers * sites, sites]), ub=location.most_sites))
    if location.demands is not None and location.capacities is not None:
        loads = sparse.kron(location.demands[None], sparse.eye(sites))
        rows.append(LinearConstraint(sparse.hstack([loads, sparse.diags(-location.capacities)]), ub=0))
    result = milp(
        np.append(location.costs, np.zeros(sites) if location.opening is None else location.opening),
        integrality=np.repeat([location.demands is not None, True], [customers * sites, sites]),
        bounds=Bounds(0, 1),
        constraints=rows,
        options={"time_limit": seconds or math.inf, "mip_rel_gap": 0},
    )
    return math.inf if result.x is None else float(result.fun), float(result.get("mip_dual_bound") or 0.0)

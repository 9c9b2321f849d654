"""What protection adds to the cost of routes: two that share no link cost at least the best two such paths."""

import numpy as np

from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.kernels.data.protection import BY_NODE, new_path_pair
from solvers.chains.kernels.paths.disjoint import cost_pairs
from solvers.compiled import Floats

_MOST_WORK = 2_000_000  # pairs times arcs; the other pairs get no such bound
_ROUNDING = 1 - 1e-12


def least_of_pairs(arrays: ProblemArrays, arc_costs: Floats) -> Floats:
    """By backup: the least cost of it and its route together; 0 where that is not known, or there are no two paths."""
    backups = arrays.backups
    costs = np.zeros(len(backups))
    counted = backups[: _MOST_WORK // max(len(arc_costs), 1)]
    dijkstra = arrays.new_dijkstra()
    dijkstra.arc_cost[:] = arc_costs
    cost_pairs(
        new_path_pair(arrays.nodes, len(arc_costs)),
        dijkstra,
        arrays.network,
        arrays.demand.source[counted],
        arrays.demand.target[counted],
        arrays.protection.level[counted] == BY_NODE,
        costs,
    )
    return np.where(costs < np.inf, _ROUNDING * costs, 0.0)

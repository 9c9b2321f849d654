"""HiGHS's presolve calls some programs infeasible that are not. That is caught at any size."""

import math

import numpy as np
import pytest

from solvers.milp import highs
from solvers.milp.program import Builder

# By bin and item, the share of the bin that the item takes. Presolve loses the packing that fills all three.
SHARES = [
    {0: 4.888419861263118e-08, 1: 0.27272727192436813, 2: 0.27272727846102734, 3: 0.45454545319861617}
    | {4: 0.2727272722094053, 5: 0.4545454533295674, 6: 0.18181818874165184},
    {0: 2.6886301091952584e-07, 6: 0.999999735136989},
    {0: 6.721577355991384e-08, 1: 0.37500000150446744, 2: 0.3750000104923739, 3: 0.6250000024955327}
    | {4: 0.37500000189639354, 5: 0.6250000026755906, 6: 0.2500000112587455},
]


def packing(room, padding):
    """The items in the bins, beside `padding` rows that are easy to meet."""
    entries = sorted((item, place, share) for place, row in enumerate(SHARES) for item, share in row.items())
    items, bins, shares = map(np.array, zip(*entries, strict=True))
    builder = Builder()
    chosen = builder.variables(len(items))
    builder.rows(items.max() + 1, (items, chosen, 1), lower=1, upper=1)
    builder.rows(len(SHARES), (bins, chosen, shares), upper=room)
    builder.rows(padding, (np.arange(padding)[:, None], builder.variables(padding, 2), 1), upper=1)
    return builder.program(np.zeros(builder.size), 0.0)


@pytest.mark.parametrize("padding", [0, 5000])
def test_a_packing_that_presolve_loses_is_found(padding):
    *_, last = highs.solve(packing(1 + 5e-10, padding), 1e-4, 1.0)
    assert last.solution is not None
    assert last.bound <= 0


@pytest.mark.parametrize("padding", [0, 5000])
def test_a_packing_that_does_not_exist_is_infeasible(padding):
    *_, last = highs.solve(packing(0.9, padding), 1e-4, 1.0)
    assert last.solution is None
    assert last.bound == math.inf

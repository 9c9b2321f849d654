"""What the rows imply for each variable alone. A coefficient far beyond its row's limit thus drops out."""

import numpy as np

from solvers.milp.program import Numbers, Program

ROUNDING = 1e-14  # the error allowed for in a sum, as a share of the sizes of its terms
_ROUNDS = 10
_LENIENCE = 1e-6


def implied_bounds(program: Program) -> tuple[Numbers, Numbers]:
    """The least and the most that each variable can be. Every solution keeps to them."""
    lower = np.zeros(len(program.upper))
    upper = program.upper
    for _ in range(_ROUNDS):
        least = lower.copy()
        most = upper.copy()
        for values, limits in ((program.values, program.row_upper), (-program.values, -program.row_lower)):
            reach = _reach(program, values, limits, lower, upper)
            up = program.columns[values > 0]
            down = program.columns[values < 0]
            np.minimum.at(most, up, lower[up] + reach[values > 0])
            np.maximum.at(least, down, upper[down] - reach[values < 0])
        # A continuous variable keeps its origin, and small steps towards its limit are not worth a round.
        most = np.where(program.integer | (most < upper / 2), most, upper)
        least = np.where(program.integer, np.minimum(least, most), 0.0)
        if (least == lower).all() and (most == upper).all():
            break
        lower = least
        upper = most
    return lower, upper


def _reach(program: Program, values: Numbers, limits: Numbers, lower: Numbers, upper: Numbers) -> Numbers:
    """For each coefficient: how far its variable can move from the end that suits the row, if all others stay."""
    rows = program.rows
    columns = program.columns
    smallest = values * np.where(values > 0, lower[columns], upper[columns])
    error = ROUNDING * (np.abs(limits) + program.row_sums(np.abs(smallest)))
    room = np.maximum(limits - program.row_sums(smallest) + error, 0.0)
    reach = (1 + _LENIENCE) * room[rows] / np.abs(values)
    return np.where(np.isnan(reach), np.inf, np.where(program.integer[columns], np.floor(reach), reach))

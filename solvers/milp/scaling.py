"""Tightens and scales a program, so that its numbers are in the range where HiGHS is reliable.

HiGHS refuses a coefficient of 1e15, ignores one of 1e-9, takes a cost or limit of 1e20 as infinite, and has absolute
tolerances. Every change here keeps all solutions, so a bound for the result holds for the original. It may also admit
new ones, so a solution has to be checked.
"""

from dataclasses import replace

import numpy as np

from solvers.milp.program import HighsError, Numbers, Program

_SAFE = (1e-5, 1e4)  # rows are left alone if all coefficients are of these sizes
_ROW_SIZES = (1.0, 1e3)  # for a row's largest coefficient
_COST_SIZES = (1e2, 1e5)  # for the largest cost
_NEGLIGIBLE = 1e-7  # of a row's largest coefficient
_UNNOTICED = 1e-10  # a change to a limit that HiGHS's tolerance covers
_LEAST_COST = 1e-6
_BOUND_ERROR = 1e-8  # of the largest cost
_NARROW = 1e-2  # a continuous variable with less range is stretched
ROUNDING = 1e-14  # the error allowed for in a sum, as a share of the sizes of its terms
_ROUNDS = 10  # of bound tightening
_LENIENCE = 1e-6


class Scaled:
    """A scaled copy of a program for HiGHS, with methods that convert solutions and bounds back to the original."""

    @np.errstate(all="ignore")
    def __init__(self, original: Program) -> None:
        safe = _is_safe(original)
        rows = original if safe else _finite(original)
        lower, upper = (np.zeros(len(rows.upper)), rows.upper) if safe else implied_bounds(rows)
        span = upper - lower
        self._origin = lower
        self._unit = np.where(~rows.integer & (span > 0) & (span < _NARROW), span, 1.0)
        if not safe:
            rows = _rows_in_range(replace(rows, upper=span / self._unit), lower, self._unit)
        cost = np.where(span > 0, original.cost * self._unit, 0.0)
        fixed = np.append((original.cost * lower)[lower > 0], original.offset)
        self._cost_unit = float(_divisor(np.abs(cost).max(initial=0.0), _COST_SIZES))
        cost = cost / self._cost_unit
        offset = fixed.sum() / self._cost_unit
        if not np.isfinite(np.append(cost, offset)).all():
            raise HighsError("HiGHS can't be given the model, as its costs overflow")
        faint = np.abs(cost) < _LEAST_COST
        offset += np.minimum(cost, 0.0)[faint] @ rows.upper[faint]
        self.program = replace(rows, cost=np.where(faint, 0.0, cost), offset=float(offset))
        self._error = ROUNDING * np.abs(fixed).sum()
        self._error += _BOUND_ERROR * np.abs(cost).max(initial=0.0) * self._cost_unit

    def solution(self, values: Numbers) -> Numbers:
        return np.asarray(self._origin + self._unit * np.where(self.program.integer, values.round(), values))

    def bound(self, value: float) -> float:
        """Converts a bound back, less HiGHS's numerical error. It is weak for an optimum far below the largest cost."""
        return float(value * self._cost_unit - self._error)


@np.errstate(all="ignore")
def with_rows_in_range(program: Program) -> Program:
    """Returns a program with the same variables and objective, whose rows are scaled so that a solver accepts them."""
    if _is_safe(program):
        return program
    program = _finite(program)
    program = replace(program, upper=implied_bounds(program)[1])
    return _rows_in_range(program, np.zeros(len(program.upper)), np.ones(len(program.upper)))


def _is_safe(program: Program) -> bool:
    sizes = np.abs(program.values)
    limits = np.abs([program.row_lower, program.row_upper])
    in_range = (_SAFE[0] <= sizes) & (sizes <= _SAFE[1])
    return bool(in_range.all() and ((limits <= _SAFE[1]) | np.isinf(limits)).all())


def _divisor(largest: Numbers, sizes: tuple[float, float]) -> Numbers:
    """Returns the power of two that brings each number into about the given range. Dividing by it rounds nothing."""
    return np.where(largest > 0, 2 ** np.round(np.log2(largest / np.clip(largest, *sizes))), 1.0)


def _finite(program: Program) -> Program:
    """Drops the coefficients of variables that are fixed at 0, and then empties the rows that have overflowed."""
    values = np.where(program.upper[program.columns] > 0, program.values, 0.0)
    lost = ~np.isfinite(program.row_sums(np.abs(values))) | np.isnan(program.row_upper)
    return program.with_rows(
        np.where(lost[program.rows], 0.0, values),
        np.where(lost, -np.inf, program.row_lower),
        np.where(lost, np.inf, program.row_upper),
    )


def _rows_in_range(program: Program, origin: Numbers, unit: Numbers) -> Program:
    """Scales the rows, after substituting `origin + unit * x` for each variable. `program.upper` already bounds x."""
    rows = program.rows
    columns = program.columns
    sums = program.row_sums
    span = program.upper[columns]
    fixed = program.values * origin[columns]
    values = np.where(span > 0, program.values * unit[columns], 0.0)
    lower = program.row_lower - sums(fixed)
    upper = program.row_upper - sums(fixed)
    error = 2 * ROUNDING * sums(np.abs(fixed))

    # Coefficient tightening: if one unit of a variable always satisfies a row, its coefficient can be reduced.
    enough = np.maximum(sums(np.maximum(values, 0.0) * span) - upper, 0.0) * (1 + ROUNDING) + error
    may_shrink = program.integer[columns] & np.isneginf(lower)[rows]
    values = np.where(may_shrink, np.maximum(values, -2 * enough[rows]), values)

    largest = np.zeros(len(lower))
    np.maximum.at(largest, rows, np.abs(values))
    dropped = np.where(np.abs(values) < _NEGLIGIBLE * largest[rows], values, 0.0)
    divisor = _divisor(np.where(largest > 0, largest, error), _ROW_SIZES)
    error = np.where(error > _UNNOTICED * divisor, error, 0.0)
    lower = (lower - error - sums(np.maximum(dropped, 0.0) * span)) / divisor
    upper = (upper + error - sums(np.minimum(dropped, 0.0) * span)) / divisor
    values = (values - dropped) / divisor[rows]

    # A bound that the row cannot reach is moved to just outside the row's range, which keeps its meaning.
    beyond = sums(np.abs(values) * span) + 1
    lower = np.where(lower < -beyond, -np.inf, np.minimum(lower, beyond))
    upper = np.where(upper > beyond, np.inf, np.maximum(upper, -beyond))
    return program.with_rows(values, lower, upper)


def implied_bounds(program: Program) -> tuple[Numbers, Numbers]:
    """Returns the lower and upper bounds that the rows imply for each variable (bound tightening).

    A variable whose coefficient is far beyond its row's limit is thus fixed at 0, and drops out.
    """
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
        # A continuous variable keeps its lower bound of 0, and a small drop in its upper bound is not worth a round.
        most = np.where(program.integer | (most < upper / 2), most, upper)
        least = np.where(program.integer, np.minimum(least, most), 0.0)
        if (least == lower).all() and (most == upper).all():
            break
        lower = least
        upper = most
    return lower, upper


def _reach(program: Program, values: Numbers, limits: Numbers, lower: Numbers, upper: Numbers) -> Numbers:
    """Returns, for each coefficient, how far its variable can move before the row is violated.

    The distance is measured from the variable's bound that makes the row's sum smallest.
    """
    rows = program.rows
    columns = program.columns
    smallest = values * np.where(values > 0, lower[columns], upper[columns])
    error = ROUNDING * (np.abs(limits) + program.row_sums(np.abs(smallest)))
    room = np.maximum(limits - program.row_sums(smallest) + error, 0.0)
    reach = (1 + _LENIENCE) * room[rows] / np.abs(values)
    return np.where(np.isnan(reach), np.inf, np.where(program.integer[columns], np.floor(reach), reach))

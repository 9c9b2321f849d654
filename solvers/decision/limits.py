"""Filters a front by a selection's limits, and reports the reachable ranges if no solution is left."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Self

import numpy as np

from solvers.decision.preferences import Limit
from solvers.decision.table import ROUNDING, Floats, Mask
from solvers.validation import FieldError, InputError, pointer_to

Ranges = Mapping[str, tuple[float, float]]

SEARCH_ADVICE = "these limits only filter, but the same `limits` on a job would search for one"


class NoSolutionWithinLimits(InputError):  # noqa: N818
    """No solution meets the limits. `reachable` has the least and greatest value of each limited objective."""

    def __init__(self, errors: Iterable[FieldError], reachable: Ranges | None = None) -> None:
        super().__init__(errors)
        self.reachable = dict(reachable or {})

    def under(self, prefix: str) -> Self:
        return type(self)(super().under(prefix).errors, self.reachable)


def within_limits(
    columns: Mapping[str, Floats], limits: Mapping[str, Limit], limitable: Collection[str]
) -> Mask:
    """Marks the solutions that meet all limits. Raises NoSolutionWithinLimits if there are none."""
    meets = {name: _meets(columns[name], limit) for name, limit in limits.items()}
    kept = np.ones_like(next(iter(columns.values())), dtype=bool)
    for mask in meets.values():
        kept &= mask
    if not kept.any():
        reachable = {name: (float(columns[name].min()), float(columns[name].max())) for name in limits}
        first, *others = _explain(meets, reachable)
        if all(name in limitable and _is_ceiling(limit) for name, limit in limits.items()):
            first = replace(first, detail=f"{first.detail}; {SEARCH_ADVICE}")
        raise NoSolutionWithinLimits([first, *others], reachable)
    return kept


def _is_ceiling(limit: Limit) -> bool:
    """Returns whether a limit is only an upper limit, which a problem's own `limits` would also accept."""
    return limit.min is None and limit.max is not None and limit.max >= 0


def _meets(values: Floats, limit: Limit) -> Mask:
    low = -np.inf if limit.min is None else limit.min - abs(limit.min) * ROUNDING
    high = np.inf if limit.max is None else limit.max + abs(limit.max) * ROUNDING
    return (values >= low) & (values <= high)


def _explain(meets: Mapping[str, Mask], reachable: Ranges) -> Iterator[FieldError]:
    hopeless = [name for name, mask in meets.items() if not mask.any()]
    cause = "no solution meets this limit" + ("" if hopeless else " together with the others")
    for name in hopeless or [name for name, mask in meets.items() if not mask.all()]:
        least, greatest = reachable[name]
        detail = f"{cause}; on this front {name} ranges from {least:.12g} to {greatest:.12g}"
        yield FieldError(pointer_to("limits", name), detail)

"""Collects the ILP's variables, its rows and the coefficients of each term, as the parts of the model add them."""

import math
from collections.abc import Collection, Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from solvers.chains.arrays.events import coefficients_of
from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.bounds.counting import LowerBounds
from solvers.chains.kernels.data.events import EventCoefficients
from solvers.milp.program import Builder, Numbers, Program

# counts: instances per server. pooled: steps on servers, with split flows. full: the whole model.
Detail = Literal["counts", "pooled", "full"]


def with_limited(arrays: ProblemArrays, wanted: Collection[int]) -> set[int]:
    return {*wanted, *arrays.limits.terms.tolist()}


class LinearModel:
    """An ILP under construction. It begins with a variable for each request and backup, which is 1 if it is routed.

    `wanted` are the terms that will be minimised or capped, besides those with limits. With `serve_all`, no request
    may be rejected.
    """

    def __init__(
        self,
        arrays: ProblemArrays,
        lower_bounds: LowerBounds,
        detail: Detail,
        wanted: Collection[int],
        serve_all: bool,
    ) -> None:
        self.arrays = arrays
        self.lower_bounds = lower_bounds
        self.detail = detail
        self.wanted = wanted = with_limited(arrays, wanted)
        self.serve_all = serve_all
        self.builder = Builder()
        self._parts: dict[int, list[tuple[ArrayLike, ArrayLike]]] = {term: [] for term in wanted}
        self.routable = lower_bounds.least_delay <= arrays.demand.hard_budget + 1e-9
        self.routed = self.builder.variables(arrays.requests, upper=self.routable)
        required = (arrays.constraints.must_serve | serve_all).astype(float)
        self.builder.rows(
            arrays.requests, (np.arange(arrays.requests), self.routed, 1), lower=required, upper=1
        )
        backups = arrays.backups
        pairs = np.arange(len(backups))
        self.builder.rows(
            len(backups),
            (pairs, self.routed[backups], 1),
            (pairs, self.routed[arrays.demand.owner[backups]], -1),
            lower=-1.0 * arrays.protection.is_optional[backups],
        )

    def wants(self, event: EventCoefficients) -> bool:
        """Tells whether an event has a coefficient in any term that will be minimised or capped."""
        return any(term in event.terms for term in self.wanted)

    def charge(
        self,
        event: EventCoefficients,
        variables: ArrayLike,
        items: Any = slice(None),
        amounts: ArrayLike = 1.0,
    ) -> None:
        """Adds an event's coefficients to the objective terms for these variables. `items` selects each coefficient."""
        for term in self.wanted:
            if term in event.terms:
                self.add(term, variables, coefficients_of(event, term)[items] * amounts)

    def constant(self, term: int) -> float:
        """Returns a term's value when all variables are 0, and so all requests are rejected."""
        events = self.arrays.events
        return float(events.constant[term] + coefficients_of(events.request_rejected, term).sum())

    def add(self, term: int, variables: ArrayLike, coefficients: ArrayLike) -> None:
        """Adds variables with their coefficients to a term, if that term is wanted."""
        if term in self._parts:
            self._parts[term].append((variables, coefficients))

    def coefficients(self, term: int) -> Numbers:
        dense = np.zeros(self.builder.size)
        for part in self._parts[term]:
            variables, coefficients = np.broadcast_arrays(*part)
            np.add.at(dense, variables.ravel(), coefficients.ravel())
        return dense

    def program(self, term: int, caps: Mapping[int, float], scale: float = 1.0) -> Program:
        """Returns the program that minimises `scale` times a term, within the `caps` and the problem's limits."""
        limits = self.arrays.limits
        ceilings = {
            limited: math.floor(most) if self.arrays.terms.is_whole(limited) else most
            for limited, most in zip(limits.terms.tolist(), limits.most.tolist(), strict=True)
        }
        rows = []
        for capped, most in [*caps.items(), *ceilings.items()]:
            coefficients = self.coefficients(capped)
            # HiGHS's tolerances are absolute, so a cap is given a size at which they are negligible.
            size = (abs(most) or np.abs(coefficients).max(initial=0.0) or 1.0) / 100
            rows.append((coefficients / size, (most - self.constant(capped)) / size))
        return self.builder.program(scale * self.coefficients(term), scale * self.constant(term), rows)

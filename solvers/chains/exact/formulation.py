"""The placement problem as a mixed-integer program, whole or relaxed.

It holds the placements in which every instance has a user and no segment visits a node twice. The best
placement is among them, unless an objective has refunds, which idle instances and loops would earn.
"""

from collections.abc import Collection, Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from solvers.chains.arrays.events import prices_of
from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.bounds.counting import LowerBounds
from solvers.chains.exact.flows import Flows
from solvers.chains.exact.hosting import Hosting, copies
from solvers.chains.exact.restrictions import restrict
from solvers.chains.kernels.data.events import EventPrices
from solvers.milp.builder import Builder
from solvers.milp.program import Numbers, Program

# counts: instances per server. pooled: steps on servers, with split flows. full: the whole model.
Detail = Literal["counts", "pooled", "full"]

MAX_VARIABLES = 600_000


def variable_count(
    arrays: ProblemArrays, lower_bounds: LowerBounds, detail: Detail, wanted: Collection[int]
) -> int:
    """An upper estimate, made without building anything."""
    hosts = copies(arrays, lower_bounds, wanted)
    if detail == "counts":
        return hosts.size + arrays.requests
    per_step = (hosts if detail == "full" else hosts > 0).sum(axis=1)
    return int(per_step[arrays.demand.step_type].sum()) + len(arrays.demand.mbps) * max(
        len(arrays.network.head), arrays.nodes
    )


class Formulation:
    """`wanted` are the terms that will be minimised or capped. With `serve_all` no request may be rejected."""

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
        self.wanted = wanted
        self.serve_all = serve_all
        self.builder = Builder()
        self._parts: dict[int, list[tuple[ArrayLike, ArrayLike]]] = {term: [] for term in wanted}
        possible = lower_bounds.least_delay <= arrays.demand.hard_budget + 1e-9
        self.routed = self.builder.variables(arrays.requests, upper=possible)
        required = (arrays.constraints.must_serve | serve_all).astype(float)
        self.builder.rows(
            arrays.requests, (np.arange(arrays.requests), self.routed, 1), lower=required, upper=1
        )
        self.hosting = Hosting(self)
        self.flows = None if detail == "counts" else Flows(self, self.hosting)
        if self.flows is not None:
            restrict(self)
        self.charge(arrays.events.request_rejected, self.routed, amounts=-1.0)
        if self.flows is not None:
            self.charge(arrays.events.request_served, self.routed)
        else:
            for term in wanted:
                self.add(term, self.routed, np.where(possible, lower_bounds.of_requests(term), 0.0))

    def wants(self, event: EventPrices) -> bool:
        """Whether an event has a price in any wanted term."""
        return any(term in event.terms for term in self.wanted)

    def charge(
        self, event: EventPrices, variables: ArrayLike, items: Any = slice(None), amounts: ArrayLike = 1.0
    ) -> None:
        """Make each variable cost an amount of an event. `items` says which item's price it pays."""
        for term in self.wanted:
            if term in event.terms:
                self.add(term, variables, prices_of(event, term)[items] * amounts)

    def constant(self, term: int) -> float:
        """A term's value when all variables are 0, and so all requests rejected."""
        events = self.arrays.events
        return float(events.constant[term] + prices_of(events.request_rejected, term).sum())

    def add(self, term: int, variables: ArrayLike, coefficients: ArrayLike) -> None:
        """Make variables count in a term, if it is wanted."""
        if term in self._parts:
            self._parts[term].append((variables, coefficients))

    def coefficients(self, term: int) -> Numbers:
        dense = np.zeros(self.builder.size)
        for part in self._parts[term]:
            variables, coefficients = np.broadcast_arrays(*part)
            np.add.at(dense, variables.ravel(), coefficients.ravel())
        return dense

    def program(self, term: int, caps: Mapping[int, float], scale: float = 1.0) -> Program:
        """Minimise `scale` times a term, with some terms capped."""
        rows = []
        for capped, most in caps.items():
            coefficients = self.coefficients(capped)
            # HiGHS's tolerances are absolute, so a cap is given a size at which they are negligible.
            size = (abs(most) or np.abs(coefficients).max(initial=0.0) or 1.0) / 100
            rows.append((coefficients / size, (most - self.constant(capped)) / size))
        return self.builder.program(scale * self.coefficients(term), scale * self.constant(term), rows)

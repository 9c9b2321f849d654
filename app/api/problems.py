"""A problem as jobs and evaluations take it: each large part is inline, or the id of a stored one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field
from sqlalchemy import Engine

from app.api import catalogs, request_sets, topologies
from app.api.common.shelf import Shelf
from solvers.chains.checks import check_problem
from solvers.chains.model import IdlePrices, Problem, Request, Rules, Topology, Vnf
from solvers.validation import FieldError, Id, InputError, Model, refuse


class ProblemInput(Model):
    topology: Topology | None = None
    """The physical network. Give this or `topology_id`."""
    topology_id: Id | None = None
    """A stored topology."""
    vnfs: list[Vnf] | None = None
    """The VNF types. Give this or `catalog_id`, unless every chain is empty."""
    catalog_id: Id | None = None
    """A stored catalogue."""
    requests: Annotated[list[Request], Field(min_length=1)] | None = None
    """The traffic to place. Give this or `request_set_id`."""
    request_set_id: Id | None = None
    """A stored request set."""
    idle_prices: IdlePrices = Field(default_factory=IdlePrices)
    rules: Rules = Field(default_factory=Rules)


@dataclass(frozen=True)
class _Part:
    field: str
    id_field: str
    shelf: Shelf[Any, Any]
    take: Callable[[Any], Any]


def _bare_topology(stored: Topology) -> Topology:
    return Topology(**{name: getattr(stored, name) for name in Topology.model_fields})


_PARTS = (
    _Part("topology", "topology_id", topologies.SHELF, _bare_topology),
    _Part("vnfs", "catalog_id", catalogs.SHELF, lambda stored: stored.vnfs),
    _Part("requests", "request_set_id", request_sets.SHELF, lambda stored: stored.requests),
)


def assemble(engine: Engine, given: ProblemInput) -> Problem:
    """The whole, checked problem. Raises InputError."""
    fields = {
        name: value for name in Problem.model_fields if (value := getattr(given, name, None)) is not None
    }
    refuse(_missing_or_doubled(given))
    stored_parts = [part for part in _PARTS if getattr(given, part.id_field)]
    problem = Problem(**fields, **_load(engine, given, stored_parts))
    try:
        check_problem(problem)
    except InputError as refusal:
        raise InputError(_pointing_into_body(error, stored_parts) for error in refusal.errors) from None
    return problem


def _missing_or_doubled(given: ProblemInput) -> Iterator[FieldError]:
    for part in _PARTS:
        inline, named = getattr(given, part.field) is not None, getattr(given, part.id_field) is not None
        if inline and named:
            yield FieldError(
                f"/{part.id_field}", f"give either {part.field!r} or {part.id_field!r}, not both"
            )
        elif not inline and not named and Problem.model_fields[part.field].is_required():
            yield FieldError(f"/{part.field}", f"give either {part.field!r} or {part.id_field!r}")


def _load(engine: Engine, given: ProblemInput, parts: list[_Part]) -> dict[str, Any]:
    loaded, faults = {}, []
    for part in parts:
        document_id = getattr(given, part.id_field)
        if stored := part.shelf.find(engine, document_id):
            loaded[part.field] = part.take(stored)
        else:
            faults.append(FieldError(f"/{part.id_field}", f"there is no {part.shelf.noun} {document_id!r}"))
    refuse(faults)
    return loaded


def _pointing_into_body(error: FieldError, stored_parts: list[_Part]) -> FieldError:
    """A fault in a stored part has no place in the body but the part's id."""
    for part in stored_parts:
        if error.pointer.startswith(f"/{part.field}/"):
            place = error.pointer.removeprefix("/topology")
            return FieldError(f"/{part.id_field}", f"in this {part.shelf.noun}, at {place}: {error.detail}")
    return error

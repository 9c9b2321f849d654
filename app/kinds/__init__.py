"""Registers the kinds of job. The API, the command line and the workers know a kind only through its `Kind`.

To add a kind, describe it in a module in this package, and register it below.
"""

import operator
from collections.abc import Iterable, Set
from functools import reduce
from typing import Any

from pydantic import BaseModel

from app.kinds import chains, datacenter, schedule
from app.kinds.kind import Kind
from solvers.rebalancing.solve import rebalancing_kernels
from solvers.search.example import Example
from solvers.warmup import Kernels

KINDS: dict[str, Kind] = {}
EXAMPLES: dict[str, Example[Any]] = {}
DEFAULT_KIND = chains.KIND


def register(kind: Kind) -> None:
    """Registers a kind of job. Call it before importing `app.services`, whose models are built from the kinds."""
    KINDS[kind.name] = kind
    EXAMPLES.update(kind.examples)


register(chains.KIND)
register(datacenter.KIND)
register(schedule.KIND)


def all_kernels() -> Kernels:
    return rebalancing_kernels().union(*(kind.all_kernels() for kind in KINDS.values()))


def closest_kind(fields: Set[str]) -> Kind:
    """Returns the kind of job whose request has the most of these fields. A tie goes to the first one registered."""
    return max(KINDS.values(), key=lambda kind: len(fields & kind.request_model.model_fields.keys()))


def union_of(models: Iterable[type[BaseModel]]) -> Any:
    """Returns the union type of these models, in this order."""
    return reduce(operator.or_, models)


def strictest_first(models: Iterable[type[BaseModel]]) -> list[type[BaseModel]]:
    """Puts models with no required field last, because generated clients take the first type of a union that fits."""
    return sorted(
        models, key=lambda model: not any(each.is_required() for each in model.model_fields.values())
    )

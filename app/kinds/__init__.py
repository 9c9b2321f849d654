"""The kinds of job. The API, the command line and the workers know a kind only through its `Kind`.

To add one, describe it in a module beside this one, and register it below.
"""

import operator
from collections.abc import Iterable, Set
from functools import reduce
from typing import Any

from pydantic import BaseModel

from app.kinds import chains, datacenter, schedule
from app.kinds.kind import Kind
from solvers.search.example import Example
from solvers.warmup import Kernels

KINDS: dict[str, Kind] = {}
EXAMPLES: dict[str, Example[Any]] = {}
DEFAULT_KIND = chains.KIND


def register(kind: Kind) -> None:
    """It must come before the import of `app.services`, whose models are built from the kinds."""
    KINDS[kind.name] = kind
    EXAMPLES.update(kind.examples)


register(chains.KIND)
register(datacenter.KIND)
register(schedule.KIND)


def all_kernels() -> Kernels:
    return frozenset().union(*(kind.all_kernels() for kind in KINDS.values()))


def closest_kind(fields: Set[str]) -> Kind:
    """The kind whose request declares the most of these fields, and the first registered among equals."""
    return max(KINDS.values(), key=lambda kind: len(fields & kind.request_model.model_fields.keys()))


def union_of(models: Iterable[type[BaseModel]]) -> Any:
    """The type that is any of these, in this order."""
    return reduce(operator.or_, models)


def strictest_first(models: Iterable[type[BaseModel]]) -> list[type[BaseModel]]:
    """Those that require no field go last, as generated clients take the first type of a union that fits."""
    return sorted(
        models, key=lambda model: not any(each.is_required() for each in model.model_fields.values())
    )

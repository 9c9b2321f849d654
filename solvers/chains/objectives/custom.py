"""A problem's `custom_objectives`, as combinations like any other."""

from collections.abc import Mapping
from graphlib import TopologicalSorter

from solvers.chains.objectives.definition import Combination, Definition

Definitions = dict[str, type[Definition]]

MIXED_UNIT = "custom"


def with_custom(built_in: Definitions, sums: Mapping[str, Mapping[str, float]]) -> Definitions:
    """The sums must have been checked. They follow the built-in objectives, in the order given."""
    known = dict(built_in)
    for name in TopologicalSorter(sums).static_order():
        if name in sums:
            known[name] = _combination(name, {known[part]: factor for part, factor in sums[name].items()})
    return built_in | {name: known[name] for name in sums}


def _combination(name: str, factors: dict[type[Definition], float]) -> type[Definition]:
    units = {part.unit if factor == 1 else MIXED_UNIT for part, factor in factors.items()}
    summands = (part.name if factor == 1 else f"{factor:g} * {part.name}" for part, factor in factors.items())
    attributes = {
        "name": name,
        "unit": units.pop() if len(units) == 1 else MIXED_UNIT,
        "description": " + ".join(summands),
        "factors": factors,
    }
    return type("CustomObjective", (Combination,), attributes)

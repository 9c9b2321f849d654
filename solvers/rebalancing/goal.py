"""Checks a rebalancing's options, and turns its weights into factors on the basic objectives."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from solvers.chains.checks.references import unavailable_errors
from solvers.chains.model.problem import Topology
from solvers.chains.objectives.definition import Definition, Sum
from solvers.chains.objectives.entries import ENTRIES, Fragmentation, Migrations, Reassignments
from solvers.rebalancing.model import RebalancingOptions
from solvers.validation import FieldError, pointer_to, refuse, unknown

Factors = dict[type[Definition], float]

_ALL: list[type[Definition]] = [*ENTRIES, Migrations, Reassignments]
_KNOWN = {each.name: each for each in _ALL}
_FIXED_EVENTS = {"constant", "instance_started", "request_served", "request_rejected", "backup_missing"}
_EVENTS_OF_MOVES = {name for name in vars(Sum) if not name.startswith("_")} - _FIXED_EVENTS


def depends_on_moves(part: type[Definition]) -> bool:
    """Tells whether moving instances and routes can change a basic objective."""
    return not issubclass(part, Sum) or any(
        getattr(part, name) is not getattr(Sum, name) for name in _EVENTS_OF_MOVES
    )


WEIGHABLE = {
    each.name for each in _ALL if each is not Fragmentation and any(map(depends_on_moves, each.parts()))
}
"""The objectives that a rebalancing can be given weights on."""


def check_options(topology: Topology, options: RebalancingOptions) -> None:
    """Raises InputError if the options ask for nothing, or name what the topology or a rebalancing does not have."""
    refuse(_option_errors(topology, options))


def _option_errors(topology: Topology, options: RebalancingOptions) -> Iterator[FieldError]:
    for name, weight in (options.weights or {}).items():
        at = pointer_to("weights", name)
        if name not in _KNOWN:
            yield FieldError(at, unknown("objective", name, _KNOWN))
        elif weight and _KNOWN[name] is Fragmentation:
            yield FieldError(
                at, f"{name!r} has no value for a whole topology, as each deployment has its own prices"
            )
        elif weight and name not in WEIGHABLE:
            detail = f"a rebalancing keeps every instance and request, so it can't change {name!r}; re-plan instead"
            yield FieldError(at, detail)
    if options.drain:
        yield from unavailable_errors(topology, options.drain, "/drain")
    if not (any((options.weights or {}).values()) or any(listed for _, listed in options.drain or ())):
        yield FieldError("/weights", "give a weight above 0, or a part to `drain`")


def factors_of(weights: Mapping[str, float], before: Mapping[str, float], steps: int) -> Factors:
    """Returns the goal's factor on each basic objective, so that the goal is about 1 before the rebalancing.

    An objective is divided by its value `before`, and migrations by the number of `steps` that could move.
    """
    factors = defaultdict[type[Definition], float](float)
    for name, weight in ((name, weight) for name, weight in weights.items() if weight):
        scale = steps if issubclass(_KNOWN[name], Migrations) else before[name]
        for part, factor in _KNOWN[name].parts().items():
            factors[part] += factor * (weight / sum(weights.values())) / (scale or 1.0)
    return dict(factors)

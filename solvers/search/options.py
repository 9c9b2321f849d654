"""Defines and checks the options that every kind of search takes, and the description of an algorithm."""

import secrets
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from pydantic import Field

from solvers.validation import FieldError, Id, Model, refuse, unknown

DEFAULT_TIME_LIMIT_S = 10.0
MAX_SEED = 2**53 - 1  # the largest whole number that every JSON reader keeps exactly


class SearchOptions(Model):
    algorithm: Id = "auto"
    """The search algorithm. `auto` picks the best one that supports the other options."""
    objectives: Annotated[list[Id], Field(min_length=1)] | None = None
    """The names of the objectives to trade off."""
    time_limit_s: Annotated[float, Field(gt=0, le=1e7)] | None = None
    """The time limit of the search in seconds. It is 10 if neither this nor `max_evaluations` is given."""
    max_evaluations: Annotated[int, Field(ge=1, le=10**12)] | None = None
    """The most solutions to evaluate. With a seed, this limit gives the same front on any number of threads."""
    population_size: Annotated[int, Field(ge=4, le=10_000)] | None = None
    """The number of solutions in the population, for an algorithm that has one."""
    seed: Annotated[int, Field(ge=0, le=MAX_SEED)] | None = None
    """The seed of all random choices. If it is absent, one is drawn at random."""
    max_front_size: Annotated[int, Field(ge=1, le=10_000)] = 100
    """The most solutions to return. A larger front is thinned evenly, keeping the best in each objective."""


OptionsT = TypeVar("OptionsT", bound=SearchOptions)
COMMON_OPTIONS = ("objectives", "time_limit_s", "max_evaluations", "seed", "max_front_size")


@dataclass(frozen=True)
class Algorithm:
    """Describes an algorithm and the options that it supports. Listing algorithms imports none of their code."""

    name: str
    description: str
    options: tuple[str, ...] = COMMON_OPTIONS
    encodings: tuple[str, ...] = ()


def _option_errors(
    options: SearchOptions, algorithms: Mapping[str, Algorithm], objectives: Collection[str]
) -> Iterator[FieldError]:
    """Yields an error for each unknown objective or algorithm, and each option that the algorithm does not support."""
    names = options.objectives or []
    for index, name in enumerate(names[: 2 * len(objectives)]):
        if name not in objectives:
            yield FieldError(f"/objectives/{index}", unknown("objective", name, objectives))
        elif name in names[:index]:
            yield FieldError(f"/objectives/{index}", f"the objective {name!r} is named twice")
    if options.algorithm not in algorithms:
        yield FieldError("/algorithm", unknown("algorithm", options.algorithm, algorithms))
        return
    for option, value in options:
        if (
            option not in ("algorithm", "kind")
            and value is not None
            and option not in algorithms[options.algorithm].options
        ):
            takers = ", ".join(name for name, other in algorithms.items() if option in other.options)
            yield FieldError(
                f"/{option}", f"{options.algorithm!r} has no use for {option}; it is for {takers}"
            )


def resolved(
    options: OptionsT, algorithms: Mapping[str, Algorithm], objectives: Collection[str], /, **defaults: Any
) -> OptionsT:
    """Checks search options and fills in the defaults. `defaults["algorithm"]` is the algorithm that `auto` means."""
    refuse(_option_errors(options, algorithms, objectives))
    name = defaults["algorithm"] if options.algorithm == "auto" else options.algorithm
    filled = {
        key: getattr(options, key) or value
        for key, value in defaults.items()
        if key in algorithms[name].options
    }
    return options.model_copy(update=filled | _common_defaults(options) | {"algorithm": name})


def _common_defaults(options: SearchOptions) -> dict[str, Any]:
    """Returns the seed and the time limit, with defaults for those that the caller left out."""
    unlimited = options.time_limit_s is None and options.max_evaluations is None
    return {
        "seed": secrets.randbelow(2**31) if options.seed is None else options.seed,
        "time_limit_s": DEFAULT_TIME_LIMIT_S if unlimited else options.time_limit_s,
    }

"""Applies the flags that add custom objectives, limits and headroom to a job's problem, and weights to its search."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from app.cli import flags
from app.cli.client import Json
from app.cli.errors import BAD_INPUT, fail
from app.kinds import chains, closest_kind
from solvers.chains import MIGRATIONS, parse_problem
from solvers.chains.objectives import DEFAULT_OBJECTIVES, default_objectives
from solvers.validation import InputError, pointer_to

_HEADROOM = ("max_link_utilization", "max_server_utilization")
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_SUMMAND = re.compile(
    rf"\s*(?:(?P<before>{_NUMBER})\s*\*)?(?P<name>[^+*]+)(?:\*\s*(?P<after>{_NUMBER})\s*)?(?:\+(?!\Z)|\Z)"
)
_FLAGS = {"custom_objectives": "--sum", "limits": "--limit"}


@dataclass(frozen=True)
class Goals:
    """The entries that flags add to a problem's `custom_objectives`, `limits` and `rules`, by field name."""

    entries: dict[str, Json]

    @classmethod
    def from_flags(cls, parameters: Mapping[str, Any]) -> Self:
        ceilings = flags.numbers_by_name("--limit", parameters["limits"] or [])
        entries: dict[str, Json] = {
            "custom_objectives": _sums(parameters["sums"] or []),
            "limits": {name: {"max": most} for name, most in ceilings.items()},
            "rules": flags.given(**{name: parameters[name] for name in _HEADROOM}),
        }
        return cls({field: each for field, each in entries.items() if each})

    @property
    def places(self) -> dict[str, str]:
        """Maps the JSON pointer of each entry to the flag that set it."""
        return {
            pointer_to(field, name): f"{_FLAGS[field]} {name}" if field in _FLAGS else flags.flag_of(name)
            for field, entries in self.entries.items()
            for name in entries
        }

    def added_to(self, body: Json) -> Json:
        """Returns the job with these entries added. Each replaces the job's own entry of the same name."""
        kind = closest_kind(body.keys())
        if self.entries and kind.name != chains.KIND.name:
            detail = f"for chains only, and this is a {kind.name} job"
            fail(f"{', '.join(self.places.values())}: {detail}", status=BAD_INPUT)
        return body | {
            field: own | entries
            for field, entries in self.entries.items()
            if isinstance(own := body.get(field, {}), dict)  # anything else is left for the service to refuse
        }


def with_weights(body: Json, solver: Json, preferences: Json) -> Json:
    """Returns the solver options with the selection's weights added, if this kind of job takes weights.

    If no objectives are named, it also sets those that the weights and limits need.
    """
    weights = preferences.get("weights")
    own = body.get("solver") or {}
    takes_weights = "weights" in closest_kind(body.keys()).options_model.model_fields
    if not (takes_weights and isinstance(weights, dict) and isinstance(own, dict)):
        return solver
    solver = solver | {"weights": weights}
    if solver.get("objectives") or own.get("objectives"):
        return solver
    named = [*weights, *preferences.get("limits", ())]
    # Weights among the default objectives do not narrow the search to those objectives.
    among_defaults = set(named) <= {*DEFAULT_OBJECTIVES, MIGRATIONS.name}
    defaults = _default_objectives(body) if among_defaults else []
    return solver | {"objectives": list(dict.fromkeys([*defaults, *named]))}


def implied_places(solver: Json, weighted_solver: Json) -> dict[str, str]:
    """Returns the name under which to report an error in objectives that `with_weights` chose."""
    implied = "objectives" in weighted_solver.keys() - solver.keys()
    return {"/solver/objectives": "--objectives, as the choice implies them"} if implied else {}


def _default_objectives(body: Json) -> list[str]:
    """Returns the problem's default objectives, or the whole default list if the problem can't be parsed here."""
    try:
        return default_objectives(parse_problem({name: body[name] for name in body.keys() - {"solver"}}))
    except InputError:
        return list(DEFAULT_OBJECTIVES)


def _sums(definitions: list[str]) -> Json:
    sums = {}
    for definition in definitions:
        name, _, formula = map(str.strip, definition.partition("="))
        factors = _factors(formula)
        if not (name and factors):
            example = "such as monthly=license_cost+0.11*power"
            fail(f"--sum takes NAME=FORMULA, {example}, not {definition!r}", status=BAD_INPUT)
        if name in sums:
            fail(f"--sum names {name!r} twice", status=BAD_INPUT)
        sums[name] = factors
    return sums


def _factors(formula: str) -> dict[str, float] | None:
    """Parses a formula such as `a+2*b` into a factor for each name. Returns None if it is not such a sum."""
    factors = defaultdict[str, float](float)
    position = 0
    while position < len(formula):
        if not (summand := _SUMMAND.match(formula, position)):
            return None
        factors[summand["name"].strip()] += float(summand["before"] or 1) * float(summand["after"] or 1)
        position = summand.end()
    return dict(factors) if all(map(math.isfinite, factors.values())) else None

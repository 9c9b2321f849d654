"""From flags to the API's fields, and from the API's pointers back to flags."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from app.cli.errors import BAD_INPUT, fail

_BUDGET = {"time_limit_s", "max_evaluations"}
_SOLVER_FIELDS = (
    "algorithm",
    "objectives",
    "admission",
    "encoding",
    "model",
    "time_limit_s",
    "max_evaluations",
    "patience",
    "population_size",
    "max_front_size",
    "seed",
)
_ENTROPY = "entropy"


def solver(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The solver's options among a command's parameters."""
    fields = {field: parameters.get(field.removesuffix("_s")) for field in _SOLVER_FIELDS}
    return given(**fields | {"objectives": split(fields["objectives"] or ()) or None})


def given(**fields: Any) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def override(solver: dict[str, Any], from_flags: dict[str, Any]) -> dict[str, Any]:
    """The limits go together: a file's time limit must not cut `--max-evaluations` short, or the reverse."""
    replaced = _BUDGET if _BUDGET & from_flags.keys() else set()
    return {name: value for name, value in solver.items() if name not in replaced} | from_flags


def split(values: Iterable[str]) -> list[str]:
    """A list may be given with commas, by repeating its flag, or both."""
    return [item.strip() for value in values for item in value.split(",")]


def preferences(
    method: str | None, weights: list[str], maxima: list[str], minima: list[str], normalization: str | None
) -> dict[str, Any]:
    """The body of a selection."""
    limits: dict[str, dict[str, float]] = defaultdict(dict)
    for side, pairs in (("max", maxima), ("min", minima)):
        for name, value in numbers_by_name(f"--{side}", pairs).items():
            limits[name][side] = value
    return given(
        method=method,
        weights=_weights(weights),
        limits=dict(limits) or None,
        normalization=normalization,
    )


def _weights(pairs: list[str]) -> str | dict[str, float] | None:
    if _ENTROPY not in split(pairs):
        return numbers_by_name("--weight", pairs) or None
    if len(split(pairs)) > 1:
        fail(f"--weight {_ENTROPY} sets every weight, so it goes alone", status=BAD_INPUT)
    return _ENTROPY


def numbers_by_name(flag: str, pairs: list[str]) -> dict[str, float]:
    numbers: dict[str, float] = {}
    for pair in split(pairs):
        name, _, text = map(str.strip, pair.partition("="))
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            fail(f"{flag} takes NAME=NUMBER, such as latency=2.5, not {pair!r}", status=BAD_INPUT)
        if name in numbers:
            fail(f"{flag} names {name!r} twice", status=BAD_INPUT)
        numbers[name] = value
    return numbers


def flag_of(field: str) -> str:
    return "--weight" if field == "weights" else "--" + field.removesuffix("_s").replace("_", "-")


def explain(errors: Iterable[tuple[str, str]], places: Mapping[str, str]) -> list[str]:
    """A line for each error in a job. `places` has the flag behind each pointer whose value came from one."""
    return [f"{_place(pointer, places)}: {detail}" if pointer else detail for pointer, detail in errors]


def explain_preferences(errors: Iterable[tuple[str, str]]) -> list[str]:
    """A line for each error in a selection, all of whose fields come from flags."""
    flags = {
        "method": "--method",
        "weights": "--weight",
        "limits": "--min/--max",
        "normalization": "--normalization",
    }
    lines = []
    for pointer, detail in errors:
        field, *rest = pointer.removeprefix("/").split("/")
        lines.append(f"{' '.join([flags[field], *rest[:1]])}: {detail}" if field in flags else detail)
    return lines


def _place(pointer: str, places: Mapping[str, str]) -> str:
    return next((flag for start, flag in places.items() if f"{pointer}/".startswith(f"{start}/")), pointer)

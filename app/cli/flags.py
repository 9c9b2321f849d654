"""Turns flags into the API's fields, and names the flag behind each error that the API reports."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from typer.core import TyperCommand

from app.cli.errors import BAD_INPUT, fail

_SERVICES = "--services"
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
    """Returns the solver options that a command's flags set."""
    fields = {field: parameters.get(field.removesuffix("_s")) for field in _SOLVER_FIELDS}
    return given(**fields | {"objectives": split(fields["objectives"] or ()) or None})


def given(**fields: Any) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def override(solver: dict[str, Any], from_flags: dict[str, Any]) -> dict[str, Any]:
    """Returns a job's solver options, overridden by the options from flags.

    A flag for either budget (time or evaluations) replaces both, so that a file's time limit does not cut
    `--max-evaluations` short, or the reverse.
    """
    replaced = _BUDGET if _BUDGET & from_flags.keys() else set()
    return {name: value for name, value in solver.items() if name not in replaced} | from_flags


def split(values: Iterable[str]) -> list[str]:
    """Returns the items of a list that was given with commas, by repeating its flag, or both."""
    return [item.strip() for value in values for item in value.split(",")]


def preferences(
    method: str | None, weights: list[str], maxima: list[str], minima: list[str], normalization: str | None
) -> dict[str, Any]:
    """Returns the request body for a selection, from the flags that choose a solution."""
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
    """Returns a line for each error in a job. `places` maps a JSON pointer to the flag that its value came from."""
    return [f"{_place(pointer, places)}: {detail}" if pointer else detail for pointer, detail in errors]


def explain_preferences(errors: Iterable[tuple[str, str]]) -> list[str]:
    """Returns a line for each error in a selection, naming the flag that caused it."""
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


class SeveralFilesCommand(TyperCommand):
    """Reads `--services a b` as `--services a --services b`, so that the flag takes a shell's glob."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        spread: list[str] = []
        is_in_list = False
        for index, word in enumerate(args):
            if word == "--":
                spread += args[index:]
                break
            if word.startswith("-") and word != "-":
                is_in_list = word.partition("=")[0] == _SERVICES
            elif is_in_list and spread[-1] != _SERVICES:
                spread.append(_SERVICES)
            spread.append(word)
        return super().parse_args(ctx, spread)

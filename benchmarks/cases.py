"""The problems on which fronts are compared, and other solvers' fronts for them."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self, TypeVar

import numpy as np
from pydantic import Field, model_validator

from solvers.chains import OBJECTIVES, Problem, parse_problem
from solvers.chains.examples import EXAMPLES
from solvers.compiled import Floats
from solvers.validation import Model, parse, unknown

USUAL_EXAMPLES = ("nsf", "geant", "zib54", "eon-overloaded")

T = TypeVar("T")


class PeerFronts(Model):
    objectives: list[str] = Field(min_length=1)
    peer: list[list[float]] = Field(min_length=1)
    best_known: list[list[float]] = Field(min_length=1)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name in self.objectives:
            if name not in OBJECTIVES:
                raise ValueError(unknown("objective", name, OBJECTIVES))
        if any(len(point) != len(self.objectives) for point in self.peer + self.best_known):
            raise ValueError("each point must have one value for each objective")
        return self


@dataclass(frozen=True)
class Case:
    """Without `objectives`, the problem gets the default ones."""

    name: str
    problem: Problem
    objectives: list[str] | None
    peers: PeerFronts | None


def minimised(points: Sequence[Sequence[float]], objectives: Sequence[str]) -> Floats:
    signs = [-1 if OBJECTIVES[name].sense == "max" else 1 for name in objectives]
    return np.multiply(points, signs, dtype=float)


def load_cases(problems: Path | None, fronts: Path | None, names: Sequence[str]) -> list[Case]:
    """The named problems or else all, from the folder or else the examples. Raises ValueError."""
    for folder in (problems, fronts):
        if folder and not folder.is_dir():
            raise ValueError(f"{folder} is not a folder")
    known = sorted(path.stem for path in problems.glob("*.json")) if problems else list(EXAMPLES)
    if not known:
        raise ValueError(f"{problems} has no .json file")
    for name in names:
        if name not in known:
            raise ValueError(unknown("problem", name, known))
    return [_case(name, problems, fronts) for name in names or (known if problems else USUAL_EXAMPLES)]


def _case(name: str, problems: Path | None, fronts: Path | None) -> Case:
    peers = None
    if fronts and (path := fronts / f"{name}.json").exists():
        peers = _read(path, lambda data: parse(PeerFronts, data))
    if problems:
        problem = _read(problems / f"{name}.json", parse_problem)
        objectives = None
    else:
        problem = EXAMPLES[name].problem()
        objectives = EXAMPLES[name].solver.get("objectives")
    return Case(name, problem, peers.objectives if peers else objectives, peers)


def _read(path: Path, build: Callable[[object], T]) -> T:
    try:
        return build(json.loads(path.read_bytes()))
    except (OSError, ValueError) as error:
        raise ValueError(f"{path}: {error}") from error

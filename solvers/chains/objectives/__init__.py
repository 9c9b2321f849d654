"""The objectives by which placements are compared. `entries` declares each, in the terms of `definition`."""

from solvers.chains.model.problem import Problem
from solvers.chains.objectives.custom import with_custom
from solvers.chains.objectives.defaults import DEFAULT_OBJECTIVES, default_objectives
from solvers.chains.objectives.definition import Definition
from solvers.chains.objectives.entries import ENTRIES, Migrations
from solvers.search.front import Objective

__all__ = [
    "DEFAULT_OBJECTIVES",
    "MIGRATIONS",
    "OBJECTIVES",
    "default_objectives",
    "definitions_of",
    "objectives_of",
]

OBJECTIVES: dict[str, Objective] = {entry.name: entry.summary() for entry in ENTRIES}
MIGRATIONS = Migrations.summary()


def definitions_of(problem: Problem) -> dict[str, type[Definition]]:
    """All that a problem's placements can be measured by."""
    entries: list[type[Definition]] = [*ENTRIES, Migrations] if problem.previous else ENTRIES
    return with_custom({entry.name: entry for entry in entries}, problem.custom_objectives)


def objectives_of(problem: Problem) -> dict[str, Objective]:
    return {name: entry.summary() for name, entry in definitions_of(problem).items()}

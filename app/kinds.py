"""The kinds of job. The store, the workers and the shared job calls know a kind only through this table."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

from app import footprint
from solvers import chains, datacenter, scheduling
from solvers.chains import examples as chain_examples
from solvers.chains.solve import kernels_for as chains_kernels
from solvers.datacenter import examples as datacenter_examples
from solvers.datacenter.solve import kernels_for as datacenter_kernels
from solvers.scheduling import examples as schedule_examples
from solvers.scheduling.solve import kernels_for as schedule_kernels
from solvers.search.example import Example
from solvers.search.front import Front, Objective, Solution
from solvers.search.options import Algorithm, SearchOptions
from solvers.validation import parse
from solvers.warmup import Kernels

KindName = Literal["chains", "datacenter", "schedule"]


@dataclass(frozen=True)
class Kind:
    """`parse_problem` and `parse_options` read a job's stored JSON; `expand` spells out and checks a solution.

    `kernels_for` takes the stored problem, unread, and the resolved options.
    `table_bytes` estimates the memory that one thread needs for a problem.
    """

    path: str  # where it is submitted
    objectives: Mapping[str, Objective]
    algorithms: Mapping[str, Algorithm]
    examples: Mapping[str, Example[Any]]
    parse_problem: Callable[[Any], Any]
    parse_options: Callable[[Any], Any]
    resolve_options: Callable[[Any, Any], SearchOptions]
    solve: Callable[..., Front]
    expand: Callable[[Any, Solution], Any]
    kernels_for: Callable[[Any, Any], Kernels]
    all_kernels: Callable[[], Kernels]
    table_bytes: Callable[[Any], int]


KINDS: dict[str, Kind] = {
    "chains": Kind(
        "/v1/jobs",
        chains.OBJECTIVES | {chains.MIGRATIONS.name: chains.MIGRATIONS},
        chains.ALGORITHMS,
        chain_examples.EXAMPLES,
        chains.parse_problem,
        partial(parse, chains.SolverOptions),
        chains.resolve_options,
        chains.solve,
        chains.expand,
        lambda stored, options: chains_kernels(options, replan=bool(stored.get("previous"))),
        chains_kernels,
        footprint.table_bytes,
    ),
    "datacenter": Kind(
        "/v1/datacenter-jobs",
        datacenter.OBJECTIVES,
        datacenter.ALGORITHMS,
        datacenter_examples.EXAMPLES,
        partial(parse, datacenter.Problem),
        partial(parse, datacenter.DatacenterOptions),
        datacenter.resolve_options,
        datacenter.solve,
        datacenter.expand,
        lambda _, options: datacenter_kernels(options),
        datacenter_kernels,
        footprint.datacenter_bytes,
    ),
    "schedule": Kind(
        "/v1/schedule-jobs",
        scheduling.OBJECTIVES,
        scheduling.ALGORITHMS,
        schedule_examples.EXAMPLES,
        partial(parse, scheduling.Problem),
        partial(parse, scheduling.ScheduleOptions),
        scheduling.resolve_options,
        scheduling.solve,
        scheduling.expand,
        lambda _, options: schedule_kernels(options),
        schedule_kernels,
        footprint.schedule_bytes,
    ),
}

EXAMPLES = {name: example for kind in KINDS.values() for name, example in kind.examples.items()}


def all_kernels() -> Kernels:
    return frozenset().union(*(kind.all_kernels() for kind in KINDS.values()))


def kind_of(body: Mapping[str, object]) -> KindName:
    """What a job's body is meant as, going by its fields."""
    if body.keys() & {"fabric", "services"}:
        return "datacenter"
    return "schedule" if "vms" in body else "chains"

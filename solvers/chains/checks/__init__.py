"""Checks the input for the faults that its types can't rule out. Each check raises InputError."""

from collections.abc import Sequence
from itertools import chain

from solvers.chains.checks.goals import goal_errors
from solvers.chains.checks.references import (
    emptiness_errors,
    part_errors,
    reference_errors,
    request_errors,
    topology_errors,
)
from solvers.chains.constraints.lowering import unsupported_combinations
from solvers.chains.model.problem import Problem, Request, Topology, Vnf
from solvers.chains.model.services import ServiceGraph
from solvers.validation import parse, refuse, repeated_ids


def parse_problem(data: object) -> Problem:
    """Builds a checked problem from decoded JSON, or raises InputError."""
    problem = parse(Problem, data)
    check_problem(problem)
    return problem


def check_problem(problem: Problem, *, may_be_empty: bool = False) -> None:
    refuse(part_errors(problem.requests, problem.network_services))  # first, as other checks make the parts
    empty = () if may_be_empty else emptiness_errors(problem.requests, problem.network_services)
    refuse(chain(empty, reference_errors(problem), goal_errors(problem), unsupported_combinations(problem)))


def check_topology(topology: Topology) -> None:
    refuse(topology_errors(topology, ""))


def check_catalog(vnfs: Sequence[Vnf]) -> None:
    refuse(repeated_ids(vnfs, "/vnfs"))


def check_requests(requests: Sequence[Request], services: Sequence[ServiceGraph] = ()) -> None:
    refuse(
        chain(
            emptiness_errors(requests, services),
            request_errors(requests, services),
            part_errors(requests, services),
        )
    )

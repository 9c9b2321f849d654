"""Checks a scheduling problem beyond its schema, including whether any schedule exists."""

from collections.abc import Collection, Iterator

import numpy as np

from solvers.scheduling.fitting import fit
from solvers.scheduling.model import Operation, Problem
from solvers.scheduling.tables import Tables
from solvers.validation import FieldError, InputError, parse, pointer_to, refuse, repeated_ids, unknown

Errors = Iterator[FieldError]


def parse_problem(data: object) -> Problem:
    """Builds a checked scheduling problem from decoded JSON, or raises InputError."""
    problem = parse(Problem, data)
    check_problem(problem)
    return problem


def check_problem(problem: Problem) -> tuple[Tables, np.ndarray]:
    """Checks a problem, and returns its tables and a feasible VM for each step. Raises InputError if it is invalid."""
    refuse(_reference_errors(problem))
    tables = Tables(problem)
    refuse(_unrunnable(problem, tables))
    if (vms := fit(tables)) is None:
        detail = f"no way was found to fit the steps, {tables.size.sum():g} Mbit in all, in the VMs that can run them"
        raise InputError([FieldError("/vms", detail)])
    return tables, vms


def _reference_errors(problem: Problem) -> Errors:
    vms = {vm.id for vm in problem.vms}
    yield from repeated_ids(problem.vms, "/vms")
    yield from repeated_ids(problem.requests, "/requests")
    for index, link in enumerate(problem.links):
        for end, name in (("source", link.source), ("target", link.target)):
            if name not in vms:
                yield FieldError(f"/links/{index}/{end}", unknown("VM", name, vms))
        if link.source == link.target:
            yield FieldError(f"/links/{index}/target", f"the link joins VM {link.source!r} to itself")
        if link.used_mbps > link.capacity_mbps:
            yield FieldError(
                f"/links/{index}/used_mbps", f"must be at most capacity_mbps ({link.capacity_mbps:g})"
            )
    for index, request in enumerate(problem.requests):
        for position, step in enumerate(request.chain):
            yield from _step_errors(step, vms, f"/requests/{index}/chain/{position}")


def _step_errors(step: Operation, vms: Collection[str], at: str) -> Errors:
    if step.durations_ms is None:
        for field in ("vnf", "duration_ms"):
            if getattr(step, field) is None:
                yield FieldError(f"{at}/{field}", "this field is required, unless durations_ms is given")
    elif step.duration_ms is not None:
        yield FieldError(f"{at}/duration_ms", "give this or durations_ms, not both")
    for name in step.durations_ms or ():
        if name not in vms:
            yield FieldError(at + pointer_to("durations_ms", name), unknown("VM", name, vms))


def _unrunnable(problem: Problem, tables: Tables) -> Errors:
    supported = {vnf for vm in problem.vms for vnf in vm.vnfs or ()}
    for index in np.unique(tables.step_request[~tables.may_run.any(axis=1)]):
        request = problem.requests[index]
        at = f"/requests/{index}/chain"
        first = tables.first_step[index]
        stranded = [
            position for position in range(len(request.chain)) if not tables.can_run[first + position].any()
        ]
        if not stranded:
            yield FieldError(
                at, f"no VMs that are linked to each other can run all steps of request {request.id!r}"
            )
        for position in stranded:
            step = request.chain[position]
            cause = "none is named that supports it"
            if not np.isnan(tables.duration[first + position]).all():
                cause = f"its {step.size_mbit:g} Mbit are more than any that supports it has"
            elif step.vnf is not None and step.vnf not in supported:
                cause = unknown("VNF", step.vnf, supported)
            yield FieldError(
                f"{at}/{position}", f"no VM can run step {position} of request {request.id!r}: {cause}"
            )

"""Writes the full ILP as an MPS file, which any MILP solver can read."""

import math
import tempfile
from pathlib import Path

import highspy

from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.bounds.counting import LowerBounds
from solvers.chains.exact.formulation import MAX_VARIABLES, Formulation, variable_count
from solvers.chains.model.problem import Problem
from solvers.chains.objectives import objectives_of
from solvers.milp.scaling import with_rows_in_range
from solvers.validation import FieldError, InputError, unknown


def full_model_mps(problem: Problem, objective: str, serve_all: bool = True) -> bytes:
    """Returns the full model as MPS. Its variables are named by position, as docs/reference/proofs.md explains."""
    if objective not in objectives_of(problem):
        raise InputError([FieldError("", unknown("objective", objective, objectives_of(problem)))])
    problem = problem.with_previous(tolerated=None)  # the model keeps no route in place
    arrays = ProblemArrays(problem, [objective])
    term = arrays.terms[objective]
    lower_bounds = LowerBounds(arrays)
    if (size := variable_count(arrays, lower_bounds, "full", [term])) > MAX_VARIABLES:
        raise InputError(
            [
                FieldError(
                    "", f"the model is too big: about {size:,} variables, where {MAX_VARIABLES:,} is the most"
                )
            ]
        )
    model = Formulation(arrays, lower_bounds, "full", [term], serve_all)
    maximised = objectives_of(problem)[objective].sense == "max"
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("infinite_cost", math.inf)  # so that a cost of 1e20 is written as it is
    with_rows_in_range(model.program(term, {}, -1.0 if maximised else 1.0)).load_into(highs)
    if maximised:
        highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
    for number, name in enumerate(_names(model)):
        highs.passColName(number, name)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.mps")
        highs.writeModel(str(path))
        return path.read_bytes()


def _names(model: Formulation) -> list[str]:
    assert model.flows is not None
    hosting = model.hosting
    demand = model.arrays.demand
    names = [f"aux_{number}" for number in range(model.builder.size)]
    requests = _request_names(model.arrays)
    for host, number in enumerate(hosting.running):
        names[number] = f"run_i{host}_v{hosting.host_type[host]}_s{hosting.host_server[host]}"
    for number, step, host in zip(hosting.chosen, hosting.choice_step, hosting.choice_host, strict=True):
        request = demand.step_request[step]
        names[number] = f"use_{requests[request]}_{step - demand.first_step[request]}_i{host}"
    for request, number in enumerate(model.routed):
        names[number] = f"serve_{requests[request]}"
        segments = model.flows.used[demand.first_segment[request] : demand.first_segment[request + 1]]
        for index, arcs in enumerate(segments.tolist()):
            for arc, variable in enumerate(arcs):
                names[variable] = f"flow_{requests[request]}_{index}_l{arc // 2}{'fb'[arc % 2]}"
    return names


def _request_names(arrays: ProblemArrays) -> list[str]:
    """Names each request, backup and service. A backup has its request's number, and the services come last."""
    backups = [f"b{request}" for request in arrays.demand.owner[arrays.backups]]
    others = [f"r{request}" for request in range(arrays.requests - len(backups))]
    return [*others[: arrays.first_backup], *backups, *others[arrays.first_backup :]]

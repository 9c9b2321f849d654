"""Decodes a stored solution into a schedule that a user can read, and has the evaluator check it.

Version 1 of the stored form is the byte 1, and then for each step in turn its VM's position in the problem (4 bytes,
unsigned) and its start (8 bytes, floating point), both little-endian.
"""

from dataclasses import dataclass

import numpy as np

from solvers.scheduling.evaluate import evaluate
from solvers.scheduling.model import Problem, Schedule, ScheduledStep
from solvers.search.front import Solution, SolverError

_VERSION = b"\x01"
_RECORD = np.dtype([("vm", "<u4"), ("start", "<f8")])


@dataclass(frozen=True)
class Expanded:
    """A valid schedule, with the value of every objective."""

    objectives: dict[str, float]
    schedule: Schedule


def encode(vms: np.ndarray, starts: np.ndarray) -> bytes:
    records = np.empty(len(vms), _RECORD)
    records["vm"] = vms
    records["start"] = starts
    return _VERSION + records.tobytes()


def expand(problem: Problem, solution: Solution) -> Expanded:
    """Decodes a solution into a schedule. Raises SolverError if it is invalid or its objective values are wrong."""
    if not solution.encoded.startswith(_VERSION):
        raise SolverError("the schedule is stored in a format that needs a newer chainplace")
    asked = [
        (request.id, index, step) for request in problem.requests for index, step in enumerate(request.chain)
    ]
    steps = []
    try:
        records = np.frombuffer(solution.encoded, _RECORD, offset=1).tolist()
        for (request, index, step), (number, start) in zip(asked, records, strict=True):
            end = start + (step.duration_on(problem.vms[number]) or 0.0)
            steps.append(
                ScheduledStep(
                    request=request, index=index, vm=problem.vms[number].id, start_ms=start, end_ms=end
                )
            )
    except (IndexError, ValueError) as error:
        raise SolverError(f"the solution does not belong to this problem: {error}") from error
    schedule = Schedule(steps=steps)
    return Expanded(evaluate(problem, schedule).confirming(solution), schedule)

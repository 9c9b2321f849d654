"""The child process that runs HiGHS. It reports each better solution and bound, so killing it loses nothing."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import highspy
import numpy as np
from highspy import HighsModelStatus as Status

from solvers.child_process import connect_to_parent
from solvers.milp.program import HighsError, Outcome, Program
from solvers.milp.scaling import Scaled

Report = Callable[[Outcome], None]

_OPTIONS = {"output_flag": False, "threads": 1, "mip_abs_gap": 1e-9, "mip_feasibility_tolerance": 1e-8}
# All variables are bounded, so both statuses mean that the program is infeasible.
_INFEASIBLE = (Status.kInfeasible, Status.kUnboundedOrInfeasible)
_OUT_OF_NODES = Status.kSolutionLimit
_RECHECK_NODES = 20


def _run(scaled: Scaled, options: dict[str, float | str], report: Report) -> Outcome:
    """Runs HiGHS once. Improvements are sent to `report`, and the final outcome is returned."""
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    for option, value in (_OPTIONS | options).items():
        highs.setOptionValue(option, value)
    scaled.program.load_into(highs)
    reported = -math.inf

    def on_bound(event: Any) -> None:
        nonlocal reported
        if reported < event.data_out.mip_dual_bound < math.inf:
            reported = event.data_out.mip_dual_bound
            report(Outcome(bound=scaled.bound(reported)))

    highs.cbMipInterrupt.subscribe(on_bound)
    highs.cbMipImprovingSolution.subscribe(
        lambda event: report(Outcome(scaled.solution(np.array(event.data_out.mip_solution))))
    )
    highs.run()
    status = highs.getModelStatus()
    found = highs.getSolution()
    if status in _INFEASIBLE:
        return Outcome(None, math.inf, finished=True)
    if status not in (Status.kOptimal, _OUT_OF_NODES):
        raise HighsError(f"HiGHS gave up with the status '{highs.modelStatusToString(status)}'")
    solution = scaled.solution(np.array(found.col_value)) if found.value_valid else None
    return Outcome(solution, scaled.bound(highs.getInfo().mip_dual_bound), finished=True)


def _solve(program: Program, gap: float, most_nodes: int | None, report: Report) -> Outcome:
    scaled = Scaled(program)
    options: dict[str, float | str] = {"mip_rel_gap": gap, "mip_max_nodes": most_nodes or highspy.kHighsIInf}
    without_presolve = options | {"presolve": "off"}
    with suppress(HighsError):  # presolve is the usual cause; any other error is raised again below
        outcome = _run(scaled, options, report)
        if outcome.bound < math.inf:
            return outcome
        # Presolve can lose a solution that fills a row to within the tolerances, so look briefly without it.
        if (
            _run(scaled, without_presolve | {"mip_max_nodes": _RECHECK_NODES}, lambda _: None).solution
            is None
        ):
            return outcome
    report(Outcome(retracts=True))
    return _run(scaled, without_presolve, report)


def main() -> None:
    connection, orders = connect_to_parent()
    for program, gap, most_nodes in orders:
        try:
            connection.send(_solve(program, gap, most_nodes, connection.send))
        except HighsError as failure:
            connection.send(Outcome.failed(str(failure)))
        except MemoryError:
            connection.send(Outcome.failed("HiGHS ran out of memory"))


if __name__ == "__main__":
    main()

"""The process that runs HiGHS. It reports each better solution and bound, so killing it loses nothing."""

import math
import os
import signal
import sys
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection
from queue import SimpleQueue
from typing import Any

import highspy
import numpy as np

from solvers.milp.program import Outcome, Program

_OPTIONS = {"output_flag": False, "threads": 1, "mip_abs_gap": 1e-9, "mip_feasibility_tolerance": 1e-8}
# All variables are bounded, so either means that there is no solution.
_INFEASIBLE = (highspy.HighsModelStatus.kInfeasible, highspy.HighsModelStatus.kUnboundedOrInfeasible)
_RECHECK_BELOW = 5000  # coefficients
_RECHECK = {"presolve": "off", "mip_max_nodes": 20}


def _finds_solution_after_all(highs: Any) -> bool:
    """Presolve can lose a solution that fills a row to within the tolerances, so look briefly without it."""
    highs.clearSolver()
    for option, value in _RECHECK.items():
        highs.setOptionValue(option, value)
    highs.run()
    return bool(highs.getSolution().value_valid) and highs.getModelStatus() not in _INFEASIBLE


def _solve(program: Program, gap: float, report: Callable[[Outcome], None]) -> None:
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    for option, value in (_OPTIONS | {"mip_rel_gap": gap}).items():
        highs.setOptionValue(option, value)
    program.load_into(highs)
    reported = -math.inf

    def on_bound(event: Any) -> None:
        nonlocal reported
        if reported < event.data_out.mip_dual_bound < math.inf:
            reported = event.data_out.mip_dual_bound
            report(Outcome(bound=reported))

    highs.cbMipInterrupt.subscribe(on_bound)
    highs.cbMipImprovingSolution.subscribe(
        lambda event: report(Outcome(np.array(event.data_out.mip_solution)))
    )
    highs.run()
    infeasible = highs.getModelStatus() in _INFEASIBLE
    if infeasible and len(program.values) < _RECHECK_BELOW:
        infeasible = not _finds_solution_after_all(highs)
    if infeasible:
        report(Outcome(None, math.inf, finished=True))
    elif highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
        report(
            Outcome(np.array(highs.getSolution().col_value), highs.getInfo().mip_dual_bound, finished=True)
        )
    else:
        report(Outcome(finished=True))


def _listen(connection: Connection, inbox: SimpleQueue[tuple[Program, float]]) -> None:
    """Ends the process when the parent is gone, even in the middle of a solve."""
    try:
        while True:
            inbox.put(connection.recv())
    finally:
        os._exit(0)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to act on
    connection = Connection(int(sys.argv[1]))
    inbox: SimpleQueue[tuple[Program, float]] = SimpleQueue()
    threading.Thread(target=_listen, args=(connection, inbox), daemon=True).start()
    while True:
        _solve(*inbox.get(), connection.send)


if __name__ == "__main__":
    main()

"""Thien et al.'s run (a population of 50, 300 generations) on the three examples, against their baselines."""

import argparse
import time
from collections.abc import Iterator, Sequence

import numpy as np

from benchmarks.flags import positive
from benchmarks.report import print_table
from solvers.scheduling import ScheduleOptions, solve, warm_up
from solvers.scheduling.generator import SIZES, generate_problem

BASELINES = ("first_fit", "next_fit", "random_fit")
WEIGHTS = np.array([0.4, 0.3, 0.3])  # the paper's fitness, on the raw values


def _rows(evaluations: int) -> Iterator[list[object]]:
    for name, size in SIZES.items():
        problem = generate_problem(*size)
        start = time.perf_counter()
        front = solve(problem, ScheduleOptions(population_size=50, max_evaluations=evaluations, seed=0))
        seconds = time.perf_counter() - start
        points = np.array([list(solution.objectives.values()) for solution in front.solutions])
        cells = []
        for baseline in BASELINES:
            (rival,) = solve(problem, ScheduleOptions(algorithm=baseline, seed=0)).solutions
            values = np.array(list(rival.objectives.values()))
            better = points[(points <= values).all(axis=1) & (points < values).any(axis=1)]
            margins = [
                1 - (among @ WEIGHTS).min(initial=np.inf) / (values @ WEIGHTS) for among in (points, better)
            ]
            cells.append(f"{margins[0]:.0%} ({f'{margins[1]:.0%}' if len(better) else 'not dominated'})")
        yield [name, f"{seconds:.1f}", *cells]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scheduling", description=__doc__)
    parser.add_argument("--evaluations", type=positive(int), default=15_000)
    evaluations = parser.parse_args(arguments).evaluations
    warm_up()
    title = "Fitness saved by the best point, and by the best that dominates the baseline"
    print_table(title, ["Example", "Seconds", *BASELINES], _rows(evaluations))


if __name__ == "__main__":
    main()

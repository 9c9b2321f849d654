"""Fronts on edge networks: the default search's hypervolume, as a ratio to another checkout's."""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from benchmarks.checkouts import HERE, checkout, run_in
from benchmarks.flags import positive
from benchmarks.indicators import Points, Yardstick
from benchmarks.report import print_table
from benchmarks.site_problems import edge_network

HEADER = (
    "Sites",
    "Objectives",
    "Baseline",
    "This checkout",
    "Ratio",
    "Least latency, ratio",
    "Proven gap of the pick",
)
OBJECTIVES = (
    ("latency", "installation_cost"),
    ("latency", "license_cost"),
    ("latency", "bandwidth", "servers", "license_cost"),
)
REQUESTS_PER_SITE = 5
# It uses only what every release has.
_SOLVE = """
import json, sys
from solvers.chains import SolverOptions, expand, parse_problem, solve
from solvers import decision

job = json.load(sys.stdin)
problem = parse_problem(job["problem"])
for options in job["runs"]:
    front = solve(problem, SolverOptions(**options))
    values = [list(solution.objectives.values()) for solution in front.solutions]
    served = expand(problem, front.solutions[0]).objectives["throughput"]
    gap = getattr(decision.rank_front(front), "gap", None) if hasattr(decision, "rank_front") else None
    print(json.dumps({"values": values, "served": served, "gap": gap}))
"""


def _cells(baseline: Path, job: dict[str, Any]) -> Iterator[str]:
    sides = [run_in(folder, _SOLVE, job) for folder in (baseline, HERE)]
    points = [
        [Points(np.array(front["values"]), np.full(len(front["values"]), front["served"])) for front in side]
        for side in sides
    ]
    yardstick = Yardstick([*points[0], *points[1]])
    theirs, ours = (fmean(map(yardstick.hypervolume, side)) for side in points)
    yield from (f"{theirs:.3f}", f"{ours:.3f}", f"{ours / theirs:.3f}" if theirs else "")
    theirs, ours = (fmean(front.values[:, 0].min() for front in side) for side in points)
    yield f"{ours / theirs:.3f}"
    gaps = [front["gap"] for front in sides[1]]
    yield "" if None in gaps else f"{fmean(gaps):.1%}"


def _rows(baseline: Path, sizes: Sequence[int], seconds: float, seeds: int) -> Iterator[list[str]]:
    for sites in sizes:
        problem = edge_network(sites, REQUESTS_PER_SITE * sites).model_dump(
            mode="json", exclude_defaults=True
        )
        for names in OBJECTIVES:
            runs = [{"objectives": names, "time_limit_s": seconds, "seed": seed} for seed in range(seeds)]
            yield [str(sites), ", ".join(names), *_cells(baseline, {"problem": problem, "runs": runs})]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.edge_fronts", description=__doc__)
    parser.add_argument("baseline", type=checkout, help="the folder of the checkout to compare with")
    parser.add_argument("--sites", type=positive(int), nargs="+", default=[200, 500])
    parser.add_argument("--seconds", type=positive(float), default=10, help="for each run")
    parser.add_argument("--seeds", type=positive(int), default=1, help="runs to average")
    flags = parser.parse_args(arguments)
    rows = _rows(flags.baseline, flags.sites, flags.seconds, flags.seeds)
    print_table(f"Hypervolume in {flags.seconds:g} s, as a share of the joint front's", HEADER, rows)


if __name__ == "__main__":
    main()

"""Benitez et al.'s study at a smaller budget: RVEA, NSGA-III and MOEA/D on three topologies at four loads.

All use the paper's permutation encoding and trade throughput off like any other objective. Runs are limited by
evaluations, so the figures don't depend on the machine. The paper's own budget is
`--shrink 1 --evaluations 27000 --seeds 30`.
"""

import argparse
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean

import numpy as np

from benchmarks.flags import positive
from benchmarks.report import print_table
from solvers.chains import OBJECTIVES, Problem, SolverOptions, solve
from solvers.chains.generator import generate_problem, generate_topology
from solvers.chains.objectives import DEFAULT_OBJECTIVES
from solvers.decision import Comparison, Run, compare, correlations
from solvers.decision.comparison import MAXIMISED

# The paper's table 18. nobel-eu stands in for its European network, which also has 28 nodes.
REQUESTS = {
    "zib54": (600, 1000, 2000, 3000),
    "india35": (400, 600, 1000, 2000),
    "nobel-eu": (300, 500, 980, 1500),
}
LOADS = ("low", "medium", "high", "saturated")
ALGORITHMS = ("rvea", "nsga3", "moead")
INDICATORS = ("gd", "igd", "epsilon_additive", "maximum_error", "spacing", "r1", "r2", "r3", "hypervolume")
ALL_17 = tuple(OBJECTIVES)[:17]
POPULATION = 90
LEVEL = 0.05


def _scenarios(networks: Sequence[str], shrink: int) -> Iterator[tuple[str, Problem]]:
    """Servers shrink along with requests, so that each load strains them as much as at full size."""
    for network in networks:
        servers = max(1, round(len(generate_topology(network, "benitez").nodes) / shrink))
        for load, requests in zip(LOADS, REQUESTS[network], strict=True):
            problem = generate_problem(network, "benitez", max(1, requests // shrink), servers=servers)
            yield f"{network}, {load}", problem


def _run(problem: Problem, algorithm: str, names: Sequence[str], evaluations: int, seed: int) -> Run:
    options = SolverOptions(
        algorithm=algorithm,
        encoding="permutation",
        admission="trade_off",
        objectives=list(names),
        population_size=POPULATION,
        max_front_size=POPULATION,
        max_evaluations=evaluations,
        seed=seed,
    )
    solutions = solve(problem, options, threads=1).solutions
    return Run(algorithm, seed, [[solution.objectives[name] for name in names] for solution in solutions])


def _compare(scenarios: Mapping[str, Problem], evaluations: int, seeds: int) -> None:
    objectives = [OBJECTIVES[name] for name in DEFAULT_OBJECTIVES]
    comparisons: list[Comparison] = []

    def rows() -> Iterator[list[object]]:
        for scenario, problem in scenarios.items():
            runs = [
                _run(problem, a, DEFAULT_OBJECTIVES, evaluations, s) for a in ALGORITHMS for s in range(seeds)
            ]
            comparisons.append(compare(objectives, runs))
            served = max(row[DEFAULT_OBJECTIVES.index("throughput")] for run in runs for row in run.values)
            yield [scenario, len(problem.requests), f"{served:.2f}", *_igd_cells(comparisons[-1])]

    header = ["Scenario", "Requests", "Best throughput", *ALGORITHMS, "Friedman's p", "Significant (A12)"]
    print_table("IGD", header, rows())
    print_table(
        "Mean over the scenarios (and in how many it is best)",
        ["Indicator", *ALGORITHMS, "Significant pairs"],
        ([name, *_indicator_cells(comparisons, name)] for name in INDICATORS),
    )
    print(
        f"The smallest front has {min(run.front_size for c in comparisons for run in c.runs)} placements.\n"
    )


def _igd_cells(comparison: Comparison) -> Iterator[str]:
    yield from (f"{row.mean.igd:.3f}" for row in comparison.summary)
    tests = comparison.statistics["igd"]
    yield f"{tests.friedman.p_value:.3f}" if tests.friedman else "-"
    wins = [
        f"{p.first} beats {p.second} ({p.a12:.2f})"
        if p.a12 > 0.5
        else f"{p.second} beats {p.first} ({1 - p.a12:.2f})"
        for p in tests.pairs
        if p.p_holm < LEVEL
    ]
    yield ", ".join(wins) or "none"


def _indicator_cells(comparisons: Sequence[Comparison], name: str) -> Iterator[str]:
    means = [{row.label: getattr(row.mean, name) or 0.0 for row in c.summary} for c in comparisons]
    best = max if name in MAXIMISED else min
    wins = Counter(label for mean in means for label in mean if mean[label] == best(mean.values()))
    yield from (f"{fmean(mean[label] for mean in means):.3g} ({wins[label]})" for label in ALGORITHMS)
    pairs = [pair for c in comparisons if name in c.statistics for pair in c.statistics[name].pairs]
    yield f"{sum(pair.p_holm < LEVEL for pair in pairs)} of {len(pairs)}"


def _reduce(scenarios: Mapping[str, Problem], evaluations: int) -> None:
    objectives = [OBJECTIVES[name] for name in ALL_17]
    fronts = [_run(problem, "nsga3", ALL_17, evaluations, 0).values for problem in scenarios.values()]
    rows = []
    for pooling, tables in (("front by front", fronts), ("as one table", [np.vstack(fronts)])):
        for threshold in (0.7, 0.8, 0.9):
            found = correlations(objectives, tables, threshold)
            dropped = [f"{r.name} ({r.represented_by}, {r.correlation:.2f})" for r in found.redundant]
            dropped += [f"{name} (constant)" for name in found.constant]
            rows.append([pooling, threshold, len(found.reduced), ", ".join(dropped)])
    title = f"Reducing {len(ALL_17)} objectives, on {sum(map(len, fronts))} placements"
    print_table(title, ["Pooled", "Threshold", "Kept", "Left out (its stand-in, r)"], rows)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.study", description=__doc__)
    parser.add_argument("--networks", nargs="+", choices=REQUESTS, default=list(REQUESTS))
    parser.add_argument(
        "--shrink", type=positive(int), default=5, help="divides the requests and the servers"
    )
    parser.add_argument("--evaluations", type=positive(int), default=900, help="for each run")
    parser.add_argument("--seeds", type=positive(int), default=5, help="runs of each algorithm in a scenario")
    flags = parser.parse_args(arguments)
    if flags.seeds < 2:
        parser.error("--seeds: the tests need at least 2")
    scenarios = dict(_scenarios(flags.networks, flags.shrink))
    print(
        f"{flags.evaluations} evaluations a run, {flags.seeds} seeds, 1/{flags.shrink} of the paper's size.\n"
    )
    _compare(scenarios, flags.evaluations, flags.seeds)
    _reduce(scenarios, flags.evaluations)


if __name__ == "__main__":
    main()

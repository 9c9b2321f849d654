"""Every algorithm and encoding at equal time, over several seeds: hypervolume, IGD+ and best throughput.

The folder of problems holds a NAME.json for each, with `topology`, `vnfs`, `requests` and so on. Without it,
generated examples are used. The folder of fronts may hold a NAME.json too, which sets that problem's objectives:

    {"objectives": ["latency", "hops"], "peer": [[36.2, 360], [37.8, 341]], "best_known": [[36.1, 340]]}

`peer` is another solver's front, and `best_known` the best front from any source. All their points must be
of placements that route every request. See `benchmarks.indicators` for how fronts are scored.
"""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean

import numpy as np

from benchmarks.cases import Case, load_cases, minimised
from benchmarks.flags import positive
from benchmarks.indicators import Points, Yardstick, covered, gap
from benchmarks.plot import plot_hypervolumes
from benchmarks.report import print_table
from solvers.chains import ALGORITHMS, Problem, SolverOptions, expand, solve, warm_up
from solvers.search.front import Front

FRONT_SIZE = 200
BASELINE = "greedy"
PEER = "peer"


def contenders() -> dict[str, SolverOptions]:
    """`auto` is one of the others, and `ilp` is for proofs, not for fronts in seconds."""
    return {
        f"{name}, {encoding}" if encoding else name: SolverOptions.model_validate(
            {"algorithm": name, "encoding": encoding, "max_front_size": FRONT_SIZE}
        )
        for name, algorithm in ALGORITHMS.items()
        if name not in ("auto", "ilp")
        for encoding in algorithm.encodings or [None]
    }


def _run(case: Case, options: SolverOptions, seconds: float, seed: int) -> Points:
    budget = {"objectives": case.objectives, "time_limit_s": seconds, "seed": seed}
    front = solve(case.problem, options.model_copy(update=budget))
    names = [objective.name for objective in front.objectives]
    values = [[solution.objectives[name] for name in names] for solution in front.solutions]
    return Points(minimised(values, names), np.array(_throughputs(case.problem, front)))


def _throughputs(problem: Problem, front: Front) -> list[float]:
    if "throughput" in front.solutions[0].objectives:
        return [solution.objectives["throughput"] for solution in front.solutions]
    if not expand(problem, front.solutions[0]).placement.rejected:
        return [1.0] * len(front.solutions)  # by the rule of admission, if one routes everything, all do
    return [expand(problem, solution).objectives["throughput"] for solution in front.solutions]


def _compare(case: Case, seconds: float, seeds: int) -> dict[str, list[float]]:
    """Print the case's table, and return each contender's hypervolumes."""
    entrants = contenders()
    runs: dict[str, list[Points]] = {name: [] for name in entrants}
    for seed in range(seeds):  # outermost, so that a busy spell of the machine falls on all alike
        for name, options in entrants.items():
            runs[name].append(_run(case, options, seconds, seed))
    header = ["Algorithm", "Hypervolume", "Range", "IGD+", "Best throughput", f"Ratio to {BASELINE}"]
    if peers := case.peers:
        runs[PEER] = [Points(minimised(peers.peer, peers.objectives), np.ones(len(peers.peer)))]
        header += ["Peer covered", "Gap to best known"]
    yardstick = Yardstick([front for fronts in runs.values() for front in fronts])
    volumes = {name: [yardstick.hypervolume(front) for front in fronts] for name, fronts in runs.items()}
    print_table(
        f"{case.name}: {len(case.problem.requests)} requests, {runs[BASELINE][0].values.shape[1]} objectives",
        header,
        (
            [name, *_cells(fronts, volumes[name], yardstick, runs[BASELINE]), *_peer_cells(fronts, case)]
            for name, fronts in runs.items()
        ),
    )
    return volumes


def _cells(
    fronts: list[Points], volumes: list[float], yardstick: Yardstick, baseline: list[Points]
) -> Iterator[str]:
    served, base = (fmean(front.throughputs.max() for front in runs) for runs in (fronts, baseline))
    yield f"{fmean(volumes):.3f}"
    yield f"{min(volumes):.3f} to {max(volumes):.3f}"
    yield _figure(fmean(map(yardstick.igd_plus, fronts)), ".3f")
    yield f"{served:.3f}"
    yield f"{served / base:.2f}" if base else "-"


def _peer_cells(fronts: list[Points], case: Case) -> Iterator[str]:
    if peers := case.peers:
        peer, best = (minimised(points, peers.objectives) for points in (peers.peer, peers.best_known))
        yield f"{fmean(covered(front, peer) for front in fronts):.1%}"
        yield _figure(fmean(gap(front, best) for front in fronts), ".2%")


def _figure(value: float, style: str) -> str:
    return format(value, style) if np.isfinite(value) else "-"


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.fronts", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--problems", type=Path, help="a folder of problems")
    parser.add_argument("--fronts", type=Path, help="a folder of peer fronts")
    parser.add_argument("--names", nargs="+", default=[], help="the problems to include")
    parser.add_argument("--seconds", type=positive(float), default=1.5, help="for each run")
    parser.add_argument("--seeds", type=positive(int), default=3, help="runs of each algorithm on a problem")
    parser.add_argument("--plot", type=Path, help="the .svg or .png file to draw the hypervolumes in")
    flags = parser.parse_args(arguments)
    if flags.plot and not (flags.plot.suffix in (".svg", ".png") and flags.plot.parent.is_dir()):
        parser.error(f"--plot: {flags.plot} must be an .svg or .png file in a folder that exists")
    try:
        cases = load_cases(flags.problems, flags.fronts, flags.names)
    except ValueError as error:
        parser.error(str(error))
    warm_up()
    method = f"{flags.seconds:g} s a run, mean of {flags.seeds} seed{'s' * (flags.seeds > 1)}"
    print(f"{method}. Hypervolume is a share of the joint front's. A dash: some run served too little.\n")
    volumes = {case.name: _compare(case, flags.seconds, flags.seeds) for case in cases}
    if flags.plot:
        plot_hypervolumes(volumes, method, flags.plot)


if __name__ == "__main__":
    main()

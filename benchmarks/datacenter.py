"""The data-centre search: its gain over its own start, its growth, its models, and the formulas' error."""

import argparse
import time
from collections.abc import Iterator, Sequence
from statistics import fmean

import moocore
import numpy as np

from benchmarks.flags import positive
from benchmarks.processes import afresh, peak_mb
from benchmarks.queue_simulation import simulate
from benchmarks.report import print_table
from solvers.datacenter import DatacenterOptions, Problem, expand, resolve_options, solve, warm_up
from solvers.datacenter.algorithms import Search, epoch_search
from solvers.datacenter.fabrics import server_count
from solvers.datacenter.generator import generate_problem
from solvers.datacenter.kernels.queues import MODELS
from solvers.search.front import Front

EVALUATIONS = 12_000
Rows = Iterator[list[object]]


def _hypervolumes(fronts: Sequence[Front]) -> list[float]:
    """Normalised on all the fronts together, with the reference point at 1.1."""
    tables = [np.array([list(each.objectives.values()) for each in front.solutions]) for front in fronts]
    least = np.vstack(tables).min(axis=0)
    ranges = np.ptp(np.vstack(tables), axis=0) + 1e-300
    return [moocore.hypervolume((table - least) / ranges, ref=[1.1] * 3) for table in tables]


def _solved(problem: Problem, algorithm: str, seed: int) -> Front:
    return solve(problem, DatacenterOptions(algorithm=algorithm, max_evaluations=EVALUATIONS, seed=seed))


def _gain_rows(sizes: Sequence[int], seeds: int) -> Rows:
    for ports in sizes:
        problem = generate_problem("fat_tree", ports)
        gains = []
        for seed in range(seeds):
            start, end = _hypervolumes(
                [_solved(problem, name, seed) for name in ("spanning", "epoch_search")]
            )
            gains.append(end / start - 1)
        yield [
            server_count(problem.fabric),
            f"{fmean(gains):+.1%}",
            f"{min(gains):+.1%} to {max(gains):+.1%}",
        ]


def _timed(fabric: str, ports: int) -> tuple[int, float, float]:
    problem = generate_problem(fabric, ports)
    warm_up()
    start = time.perf_counter()
    _solved(problem, "epoch_search", 0)
    return server_count(problem.fabric), time.perf_counter() - start, peak_mb()


def _size_rows(sizes: Sequence[int]) -> Rows:
    first = None
    for ports in sizes:
        servers, seconds, megabytes = afresh(_timed, "fat_tree", ports)
        first = first or seconds / servers
        yield [servers, f"{seconds:.1f}", f"{megabytes:.0f}", f"{seconds / servers / first:.2f}"]


def _rival_rows(ports: int) -> Rows:
    problem = generate_problem("fat_tree", ports)
    options = resolve_options(problem, DatacenterOptions(max_evaluations=EVALUATIONS, seed=0))
    rivals = {f"epoch_search, {model}": {"model": model} for model in MODELS}
    rivals |= {name: {"algorithm": name} for name in ("nsga2", "moead", "spanning")}
    fronts = []
    seconds = []
    for changes in rivals.values():
        start = time.perf_counter()
        if "model" in changes:  # past `solve`, which offers only the first three
            search = Search(problem, options.model_copy(update=changes))
            with search.run:
                fronts.append(epoch_search(search))
        else:
            fronts.append(_solved(problem, changes["algorithm"], 0))
        seconds.append(time.perf_counter() - start)
    volumes = _hypervolumes(fronts)
    for name, volume, spent in zip(rivals, volumes, seconds, strict=True):
        yield [name, f"{volume / volumes[-1]:.3f}", f"{spent:.2f}"]


def _error_rows(packets: int) -> Rows:
    for load in (0.5, 1, 2):
        problem = generate_problem("fat_tree", 6)
        for service in problem.services:
            service.arrival_rate *= load
        solutions = _solved(problem, "epoch_search", 0).solutions
        for which, solution in (
            ("most", solutions[0]),
            ("fewest", max(solutions, key=lambda s: -s.objectives["power"])),
        ):
            measured = simulate(problem, expand(problem, solution).placement, packets)
            yield [
                f"{load:g} times",
                which,
                *(f"{solution.objectives[name]:.4g} / {value:.4g}" for name, value in measured.items()),
            ]


def main(arguments: Sequence[str] | None = None) -> None:
    parts = ("gain", "size", "rivals", "error")
    parser = argparse.ArgumentParser(prog="python -m benchmarks.datacenter", description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument(
        "--ports", type=positive(int), nargs="+", help="of the fat-trees, in place of the usual"
    )
    parser.add_argument("--seeds", type=positive(int), default=3)
    parser.add_argument("--packets", type=positive(int), default=60_000)
    flags = parser.parse_args(arguments)
    warm_up()
    if "gain" in flags.parts:
        rows = _gain_rows(flags.ports or (16, 40, 64), flags.seeds)
        print_table("Hypervolume over that of the initial population", ["Servers", "Mean", "Range"], rows)
    if "size" in flags.parts:
        header = ["Servers", "Seconds", "Peak MB", "Time a server, to the first row"]
        print_table(f"{EVALUATIONS:,} evaluations", header, _size_rows(flags.ports or (12, 26, 40, 64, 100)))
    if "rivals" in flags.parts:
        header = ["Search", "Hypervolume, to spanning", "Seconds"]
        print_table("Models and algorithms", header, _rival_rows((flags.ports or [16])[0]))
    if "error" in flags.parts:
        header = ["Load", "Replicas", "Latency", "Packet loss", "Power"]
        print_table("Formulas / simulation", header, _error_rows(flags.packets))


if __name__ == "__main__":
    main()

"""Location problems: the default search and its bound, beside FasterPAM and plain HiGHS in the same time."""

import argparse
import math
import time
from collections.abc import Iterator, Sequence
from importlib.util import find_spec

from benchmarks.flags import positive
from benchmarks.report import print_table
from benchmarks.site_problems import Location, capacitated_sites, medians
from benchmarks.textbook import faster_pam, plain_highs
from solvers.chains import SolverOptions, solve, warm_up

HEADER = ("Problem", "Limit", "Ours took", "Our bound", "FasterPAM", "HiGHS", "Its bound")
MEDIANS = ((300, 100), (600, 200), (900, 90))  # sites, and how many may be used
CAPACITATED = ((30, 200), (60, 300), (80, 400))  # sites and customers


def _cells(location: Location, seconds: float, seed: int) -> Iterator[str]:
    name = location.objective
    began = time.perf_counter()
    front = solve(location.problem, SolverOptions(objectives=[name], time_limit_s=seconds, seed=seed))
    yield from (f"{seconds:g} s", f"{time.perf_counter() - began:.1f} s")
    pam = faster_pam(location, seconds) if location.most_sites and find_spec("kmedoids") else None
    for value in (front.bounds.get(name, 0.0), pam, *plain_highs(location, seconds)):
        ratio = f"{(value or 0.0) / front.solutions[0].objectives[name]:.4f}"
        yield "" if value is None else ratio if 0 < value < math.inf else "nothing"


def _rows(scale: float, seconds: float, seed: int) -> Iterator[list[str]]:
    for sizes in MEDIANS:
        sites, most = (math.ceil(scale * size) for size in sizes)
        yield [f"{most} medians of {sites}", *_cells(medians(sites, most, seed), 0.3 * seconds, seed)]
    for sizes in CAPACITATED:
        sites, customers = (math.ceil(scale * size) for size in sizes)
        location = capacitated_sites(sites, customers, seed)
        yield [f"{sites} sites, {customers} customers", *_cells(location, seconds, seed)]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.sites", description=__doc__)
    parser.add_argument("--seconds", type=positive(float), default=10, help="medians get 30%% of them")
    parser.add_argument("--scale", type=positive(float), default=1, help="a factor on the sizes")
    parser.add_argument("--seed", type=int, default=0)
    flags = parser.parse_args(arguments)
    if not find_spec("kmedoids"):
        print("FasterPAM is left out. `uv sync --group benchmarks` installs it.")
    warm_up()
    print_table(
        "Values and bounds, as ratios to our value", HEADER, _rows(flags.scale, flags.seconds, flags.seed)
    )


if __name__ == "__main__":
    main()

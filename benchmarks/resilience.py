"""Protection: what it costs the search, the report of failures, and the speed of problems that have none."""

import argparse
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from functools import partial
from pathlib import Path
from statistics import median

from app.cli.client import connect
from benchmarks.checkouts import HERE, checkout, run_in
from benchmarks.flags import positive
from benchmarks.processes import afresh, peak_mb
from benchmarks.report import print_table
from benchmarks.site_problems import edge_network
from solvers.chains import Problem, SolverOptions, evaluate, expand, failures, solve, warm_up
from solvers.chains.model.problem import Protection

SIZES = ((100, 600), (500, 10_000))  # sites and requests
SEARCH_HEADER = (
    "Sites",
    "Requests",
    "Protected",
    "Greedy",
    "Ratio to none",
    "Evaluations",
    "Served",
    "Peak memory",
)
REPORT_HEADER = (
    "Sites",
    "Failures",
    "Library",
    "Ratio to evaluating",
    "HTTP",
    "Again",
    "Repair",
    "Re-planned",
    "Other call",
)
UNPROTECTED_HEADER = ("Sites", "Requests", "Baseline", "This checkout", "Ratio", "Same front")
OBJECTIVES = ["latency", "instances"]
_LEVELS: tuple[Protection, ...] = ("link", "server", "node")
_LINKS_PER_DUCT = 20  # of which the first two share it
_BURSTS_BY_REQUESTS = 500_000
_TIMED_SEARCH = """
import json, os, sys, time
from solvers.chains import SolverOptions, parse_problem, solve, warm_up

job = json.load(sys.stdin)
problem = parse_problem(job["problem"])
warm_up()
os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
began = time.process_time()
front = solve(problem, SolverOptions(**job["options"]), threads=1)
print(json.dumps([time.process_time() - began, [each.objectives for each in front.solutions]]))
"""


def protected_edge(sites: int, requests: int, seed: int = 0, *, protects: bool = True) -> Problem:
    """Every other request that crosses the network is protected. Licences are unlimited."""
    problem = edge_network(sites, requests, seed)
    for vnf in problem.vnfs:
        vnf.max_instances = None
    links = problem.topology.links
    for at in range(0, len(links) - 2, _LINKS_PER_DUCT) if protects else ():
        links[at].risk_groups = links[at + 2].risk_groups = [f"duct{at}"]
    crossing = [request for request in problem.requests if request.source != request.target]
    for at, request in enumerate(crossing[::2] if protects else ()):
        request.protection = _LEVELS[at % len(_LEVELS)]
    return problem


def _seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def _search_row(sites: int, requests: int, seconds: float) -> list[object]:
    problem = protected_edge(sites, requests)
    greedy = SolverOptions(algorithm="greedy", objectives=OBJECTIVES)
    solve(protected_edge(*SIZES[0]), greedy)  # loads all that a first call does
    plain_s = _seconds(partial(solve, protected_edge(sites, requests, protects=False), greedy))
    greedy_s = _seconds(partial(solve, problem, greedy))
    front = solve(problem, SolverOptions(objectives=OBJECTIVES, time_limit_s=seconds, seed=0))
    served = expand(problem, front.solutions[0]).objectives["throughput"]
    protected = sum(bool(request.protection) for request in problem.requests)
    times = f"{greedy_s:.2f} s", f"{greedy_s / plain_s:.1f}"
    return [sites, requests, protected, *times, front.evaluations, f"{served:.3f}", f"{peak_mb():.0f} MB"]


def _in_the_library(problem: Problem) -> list[object]:
    (solution,) = solve(problem, SolverOptions(algorithm="greedy", objectives=OBJECTIVES)).solutions
    placement = expand(problem, solution).placement
    evaluating_s = _seconds(partial(evaluate, problem, placement))
    report_s = _seconds(partial(failures, problem, placement))
    return [
        failures(problem, placement, limit=1).total,
        f"{report_s:.2f} s",
        f"{report_s / evaluating_s:.1f}",
    ]


def _over_http(problem: Problem, seconds: float) -> list[str]:
    """The other call reads the solution, which is heavy too, while two repairs are asked for."""
    body = problem.model_dump(mode="json", exclude_defaults=True)
    with connect(None) as client, ThreadPoolExecutor(2) as pool:
        job = client.post("/v1/jobs", body | {"solver": {"algorithm": "greedy", "objectives": OBJECTIVES}})
        client.get(f"/v1/jobs/{job['id']}", wait=60)
        solution = f"/v1/jobs/{job['id']}/solutions/sol_0"
        first_s, again_s = (_seconds(partial(client.download, f"{solution}/failures")) for _ in range(2))
        alone_s = median(_seconds(partial(client.download, solution)) for _ in range(3))
        repair = partial(client.get, f"{solution}/failures", repair="true", repair_s=seconds)
        began = time.perf_counter()
        repairs = [pool.submit(repair) for _ in range(2)]
        beside_s = median(_seconds(partial(client.download, solution)) for _ in range(3))
        items = [item for item in next(as_completed(repairs)).result()["items"] if item["lost"]]
        repair_s = time.perf_counter() - began
    done = sum(item["unrecoverable_mbps"] is not None for item in items)
    seconds_taken = (f"{each:.2f} s" for each in (first_s, again_s, repair_s))
    return [*seconds_taken, f"{done:,} of {len(items):,}", f"{beside_s / alone_s:.1f}"]


def _report_rows(sizes: Sequence[tuple[int, int]], seconds: float) -> Iterator[list[object]]:
    for sites, requests in sizes:
        problem = protected_edge(sites, requests)
        yield [sites, *_in_the_library(problem), *_over_http(problem, seconds)]


def _unprotected_rows(baseline: Path, sizes: Sequence[tuple[int, int]]) -> Iterator[list[object]]:
    """CPU time for the same seed and bursts. Both run at once on one core, so that its changing speed cancels out."""
    for sites, requests in sizes:
        problem = protected_edge(sites, requests, protects=False).model_dump(
            mode="json", exclude_defaults=True
        )
        options = {
            "objectives": OBJECTIVES,
            "max_evaluations": max(50, _BURSTS_BY_REQUESTS // requests),
            "seed": 0,
        }
        run = partial(run_in, script=_TIMED_SEARCH, job={"problem": problem, "options": options})
        with ThreadPoolExecutor(2) as pool:
            [(theirs, their_front)], [(ours, our_front)] = pool.map(run, (baseline, HERE))
        is_same = "yes" if their_front == our_front else "no"
        yield [sites, requests, f"{theirs:.2f} s", f"{ours:.2f} s", f"{ours / theirs:.2f}", is_same]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.resilience", description=__doc__)
    parser.add_argument("--baseline", type=checkout, help="a checkout to compare unprotected problems with")
    parser.add_argument("--seconds", type=positive(float), default=10, help="for each search and repair")
    flags = parser.parse_args(arguments)
    warm_up()
    print_table("The search", SEARCH_HEADER, (afresh(_search_row, *size, flags.seconds) for size in SIZES))
    print_table("The report", REPORT_HEADER, _report_rows(SIZES, flags.seconds))
    if flags.baseline:
        print_table("Without protection", UNPROTECTED_HEADER, _unprotected_rows(flags.baseline, SIZES))


if __name__ == "__main__":
    main()

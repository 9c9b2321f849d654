"""How long a re-plan takes and how much it moves, beside solving the same problem from nothing."""

import argparse
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from benchmarks.cases import load_cases
from benchmarks.flags import positive
from benchmarks.report import print_table
from solvers.chains import Placement, Problem, SolverOptions, evaluate, expand, solve, warm_up
from solvers.chains.generator import generate_problem
from solvers.chains.model.running import Previous, Unavailable

OBJECTIVES = ["latency", "hops", "instances", "cpu"]


@dataclass(frozen=True)
class Event:
    """`problem` is what must be solved after it; its `previous` is what was running."""

    name: str
    problem: Problem


def _planned(problem: Problem, options: SolverOptions) -> Placement:
    """The least disruptive placement of the front, and of those the fastest."""
    solutions = solve(problem, options).solutions
    best = min(solutions, key=lambda s: (s.objectives.get("migrations", 0), s.objectives["latency"]))
    return expand(problem, best).placement


def _server_failure(problem: Problem, options: SolverOptions) -> Event:
    running = _planned(problem, options)
    hosts = {instance.id: instance.server for instance in running.instances}
    steps = Counter(hosts[name] for route in running.routes for name in route.instances)
    if not steps:
        raise ValueError("no step was placed, so no server can fail")
    [(busiest, lost)] = steps.most_common(1)
    after = {"previous": Previous(placement=running), "unavailable": Unavailable(servers=[busiest])}
    return Event(f"The busiest server fails, with {lost} steps", problem.model_copy(update=after))


def _new_request(problem: Problem, options: SolverOptions) -> Event:
    if len(problem.requests) < 2:
        raise ValueError("the problem needs at least two requests")
    newcomer = max(problem.requests, key=lambda request: (len(request.chain), request.bandwidth_mbps))
    others = [request for request in problem.requests if request is not newcomer]
    running = _planned(problem.model_copy(update={"requests": others}), options)
    return Event("One new request", problem.model_copy(update={"previous": Previous(placement=running)}))


def _rows(event: Event, budgets: dict[str, SolverOptions], repeats: int) -> Iterator[list[object]]:
    ways = {
        "from nothing": event.problem.model_copy(update={"previous": None}),
        "re-plan": event.problem,
        "`keep_existing`": event.problem.model_copy(update={"keep_existing": True}),
    }
    for budget, options in budgets.items():
        baseline = None
        for way, problem in ways.items():
            runs = [_timed(problem, options.model_copy(update={"seed": seed})) for seed in range(repeats)]
            seconds = [spent for spent, _ in runs]
            scores = [evaluate(event.problem, placement) for _, placement in runs]
            baseline = baseline or median(seconds)
            yield [
                f"{way}, {budget}",
                f"{median(seconds):.2f}",
                f"{max(seconds):.2f}",
                f"{median(seconds) / baseline:.2f}",
                f"{median(score.objectives['migrations'] for score in scores):g}",
                max(len(placement.rejected) for _, placement in runs),
            ]


def _timed(problem: Problem, options: SolverOptions) -> tuple[float, Placement]:
    start = time.perf_counter()
    placement = _planned(problem, options)
    return time.perf_counter() - start, placement


def _problem(file: Path | None) -> Problem:
    if file is None:
        return generate_problem("germany50", "lange", 600, servers=5)
    return load_cases(file.parent, None, [file.name.removesuffix(".json")])[0].problem


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.replanning", description=__doc__)
    parser.add_argument("--problem", type=Path, help="a .json file; by default germany50 with five servers")
    parser.add_argument("--seconds", type=positive(float), default=0.5, help="the searches' time limit")
    parser.add_argument("--seeds", type=positive(int), default=5, help="runs for each row")
    flags = parser.parse_args(arguments)
    search = SolverOptions(objectives=OBJECTIVES, time_limit_s=flags.seconds, seed=0)
    budgets = {
        "`max_evaluations` 1": SolverOptions(objectives=OBJECTIVES, max_evaluations=1),
        f"`time_limit_s` {flags.seconds:g}": search,
    }
    try:
        problem = _problem(flags.problem)
        warm_up()
        events = [_server_failure(problem, search), _new_request(problem, search)]
    except ValueError as error:
        parser.error(str(error))
    for event in events:
        header = ["Run", "Median s", "Worst s", "Ratio to from nothing", "Migrations", "Rejected"]
        print_table(event.name, header, _rows(event, budgets, flags.seeds))


if __name__ == "__main__":
    main()

"""The throughput of solutions that were stored without it."""

from collections.abc import Iterable

from solvers.chains.model.problem import Problem
from solvers.chains.model.situation import Situation
from solvers.chains.objectives.entries import Throughput
from solvers.chains.solutions.encoding import decode
from solvers.search.front import Solution


def throughputs_of(problem: Problem, solutions: Iterable[Solution]) -> list[float]:
    shares = list(map(Throughput(Situation(problem)).request_served, problem.all_requests))

    def served(solution: Solution) -> float:
        if Throughput.name in solution.objectives:
            return solution.objectives[Throughput.name]
        routes = decode(problem, solution.encoded).routes
        return sum(share for share, route in zip(shares, routes, strict=True) if route is not None)

    return list(map(served, solutions))

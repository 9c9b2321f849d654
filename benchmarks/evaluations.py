"""Evaluations a second: the compiled decoder under RVEA, against the plain-Python reference evaluator.

The reference only scores a finished placement, while an evaluation here also builds it.
"""

import timeit

from solvers.chains import SolverOptions, evaluate, expand, solve, warm_up
from solvers.chains.generator import generate_problem
from solvers.search.run import available_threads

EVALUATIONS = 3000


def main() -> None:
    warm_up()
    problem = generate_problem("zib54", "benitez", 600)
    options = SolverOptions(algorithm="rvea", encoding="permutation", max_evaluations=EVALUATIONS, seed=1)
    placement = expand(problem, solve(problem, SolverOptions(algorithm="greedy")).solutions[0]).placement
    reference = 1 / min(timeit.repeat(lambda: evaluate(problem, placement), number=1, repeat=30))
    print(f"reference evaluator, scoring only: {reference:.0f} a second")
    for threads in sorted({1, available_threads()}):
        rate = EVALUATIONS / timeit.timeit(lambda n=threads: solve(problem, options, threads=n), number=1)  # type: ignore[misc]
        print(
            f"decoding, scoring and RVEA on {threads} threads: {rate:.0f} a second, {rate / reference:.1f} times"
        )


if __name__ == "__main__":
    main()

"""Algorithms that place the requests once, in the order given."""

import numpy as np

from solvers.chains.bench import Bench
from solvers.chains.kernels import first_fit as first_fit_kernel
from solvers.chains.search import Search
from solvers.chains.weights import Weigher
from solvers.search.archive import Candidate
from solvers.search.front import Front
from solvers.search.run import Task


def greedy(search: Search) -> Front:
    """Cheapest insertion by the Viterbi algorithm, with all objectives weighing the same."""
    seed, count = search.run.new_seed(), len(search.objectives)

    def work(bench: Bench) -> list[Candidate]:
        weigher = Weigher.by_trial(bench)
        bench.begin(seed, weigher.weights(np.full(count, 1 / count)), search.flat.carried)
        bench.insert_all(bench.as_given)
        return [bench.candidate()]

    search.run.complete([Task(work)])
    return search.front(completed=True)


def first_fit(search: Search) -> Front:
    seed = search.run.new_seed()

    def work(bench: Bench) -> list[Candidate]:
        bench.begin(seed, placement=search.flat.carried)
        first_fit_kernel.first_fit(bench.workspace)
        return [bench.candidate()]

    search.run.complete([Task(work)])
    return search.front(completed=True)

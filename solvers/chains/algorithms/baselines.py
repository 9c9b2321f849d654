"""Algorithms that place the requests once, in the order given."""

import numpy as np

from solvers.chains.kernels.methods import first_fit as first_fit_kernel
from solvers.chains.search.search import Search
from solvers.chains.search.thread_solver import ThreadSolver
from solvers.chains.search.weights import Normalizer
from solvers.search.archive import Candidate
from solvers.search.front import Front
from solvers.search.run import Task


def greedy(search: Search) -> Front:
    """Cheapest insertion by the Viterbi algorithm, with all objectives weighing the same."""
    seed = search.run.new_seed()
    count = len(search.objectives)

    def work(solver: ThreadSolver) -> list[Candidate]:
        normalizer = Normalizer.by_size(solver.columns, solver.quick_placement())
        solver.begin(seed, normalizer.weights(np.full(count, 1 / count)), search.arrays.surviving)
        solver.insert_all(solver.input_order)
        return [solver.candidate()]

    search.run.complete([Task(work)])
    return search.front(completed=True)


def first_fit(search: Search) -> Front:
    seed = search.run.new_seed()

    def work(solver: ThreadSolver) -> list[Candidate]:
        solver.begin(seed, placement=search.arrays.surviving)
        first_fit_kernel.first_fit(solver.workspace)
        return [solver.candidate()]

    search.run.complete([Task(work)])
    return search.front(completed=True)

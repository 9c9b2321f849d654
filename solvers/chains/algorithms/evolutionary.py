"""RVEA, NSGA-III, MOEA/D and NSGA-II for chains."""

from solvers.chains.algorithms.permutation import permutation_encoding
from solvers.chains.search import Search
from solvers.search.evolution import evolve
from solvers.search.front import Front


def search(search: Search) -> Front:
    options = search.options
    assert options.population_size is not None
    evolve(search.run, options.algorithm, permutation_encoding(search), options.population_size)
    return search.front()

"""Runs RVEA, NSGA-III, MOEA/D or NSGA-II on chains, with the placement or the permutation encoding."""

from solvers.chains.algorithms.bounding import bounds_afterwards
from solvers.chains.algorithms.permutation import permutation_encoding
from solvers.chains.search.burst_tasks import BurstTasks
from solvers.chains.search.regions import RegionSampler
from solvers.chains.search.search import Search
from solvers.chains.search.thread_solver import ThreadSolver
from solvers.compiled import Floats
from solvers.search.archive import Candidate
from solvers.search.evolution import WholeSolutions, evolve
from solvers.search.front import Front
from solvers.search.run import Task

_ADMISSION_CHANCE = 0.1


def search(search: Search) -> Front:
    options = search.options
    assert options.population_size is not None
    encoding = (
        permutation_encoding(search) if options.encoding == "permutation" else _placement_encoding(search)
    )
    with bounds_afterwards(search):
        evolve(search.run, options.algorithm, encoding, options.population_size)
    return search.front()


def _placement_encoding(search: Search) -> WholeSolutions[ThreadSolver]:
    bursts = BurstTasks(search)
    regions = RegionSampler(search, bursts.by_size)

    def vary(parent: Candidate, _: Candidate, direction: Floats) -> Task[ThreadSolver]:
        if not parent.complete and search.run.random.random() < _ADMISSION_CHANCE:
            return bursts.admit_more(parent)
        if region := regions.preferred():
            parent = region.best(0)
            return bursts.improve(parent, bursts.sampler.weighted(parent, region.weights))
        return bursts.improve(parent, bursts.sampler.weighted(parent, bursts.normalizer().weights(direction)))

    return WholeSolutions(bursts.create, vary)

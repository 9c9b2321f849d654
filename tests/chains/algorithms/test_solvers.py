import math

import pytest

from solvers import chains
from solvers.chains import SolverOptions, expand, solve
from solvers.chains.generator import generate_problem
from solvers.chains.solutions.expand import verify
from solvers.search.front import Solution, SolverError
from solvers.validation import InputError
from tests.chains.random_problems import random_problem
from tests.support.seeds import in_two_batches

CONFIGURATIONS = [
    pytest.param({"algorithm": name} | ({"encoding": encoding} if encoding else {}), id=f"{name}-{encoding}")
    for name, algorithm in chains.ALGORITHMS.items()
    if name not in ("auto", "ilp")
    for encoding in algorithm.encodings or [None]
]
SEARCHES = [each for each in CONFIGURATIONS if each.values[0]["algorithm"] not in ("greedy", "first_fit")]


def small(configuration, **options):
    if "population_size" in chains.ALGORITHMS[configuration["algorithm"]].options:
        options = {"population_size": 6} | options
    return SolverOptions(**({"seed": 1, "max_evaluations": 18} | configuration | options))


def assert_checked(problem, front, seed):
    """Every solution is valid, with the evaluator's values. The last is also spelt out in full, which is slower."""
    for solution in front.solutions:
        values = verify(problem, solution).objectives
        assert solution.objectives == pytest.approx(values, rel=1e-9, abs=1e-9), seed
        assert solution.throughput == pytest.approx(values["throughput"]), seed
    assert chains.evaluate(problem, expand(problem, solution).placement).violations == [], seed


@pytest.fixture(scope="module")
def nsf():
    return generate_problem("nobel-us", "benitez", 40, seed=0)


@pytest.mark.parametrize("configuration", CONFIGURATIONS)
@pytest.mark.parametrize("seeds", in_two_batches(60), ids=str)
def test_placements_are_valid_and_all_objectives_equal_the_evaluators(configuration, seeds):
    first = 100 * [each.values[0] for each in CONFIGURATIONS].index(configuration)
    for seed in (first + each for each in seeds):
        problem = random_problem(seed)
        options = small(configuration, objectives=list(chains.OBJECTIVES), admission="trade_off")
        assert_checked(problem, solve(problem, options), seed)


@pytest.mark.parametrize("configuration", SEARCHES)
def test_a_seed_and_a_budget_give_one_front_on_any_number_of_threads(nsf, configuration):
    options = small(configuration, max_evaluations=50)
    alone, *others = (solve(nsf, options, threads=threads) for threads in (1, 2, 5))
    assert others == [alone, alone]
    assert (alone.evaluations, alone.stop_reason) == (50, "max_evaluations")
    assert solve(nsf, options.model_copy(update={"seed": 2})) != alone


@pytest.mark.parametrize("configuration", SEARCHES)
def test_constant_and_badly_scaled_objectives_leave_a_wide_front(nsf, configuration):
    problem = nsf.model_copy(deep=True)
    for link in problem.topology.links:
        link.length_km *= 1e9
        link.cost_per_mbps = 0.0
    objectives = ["distance", "energy_cost", "link_cost", "throughput", "bandwidth", "fragmentation"]
    options = small(configuration, objectives=objectives, max_evaluations=200, population_size=20)
    options = (
        options
        if "population_size" in chains.ALGORITHMS[options.algorithm].options
        else options.model_copy(update={"population_size": None})
    )
    assert len(solve(problem, options).solutions) >= 8


@pytest.mark.parametrize("configuration", SEARCHES)
def test_a_search_stopped_at_once_still_has_a_placement(nsf, configuration):
    front = solve(nsf, small(configuration, max_evaluations=10**6), should_stop=lambda: True)
    assert front.stop_reason == "cancelled"
    assert not expand(nsf, front.solutions[0]).placement.rejected


def test_progress_is_reported_until_the_time_is_up(nsf):
    reports = []
    front = solve(nsf, SolverOptions(time_limit_s=0.3), reports.append)
    assert front.stop_reason == "time_limit"
    assert [report.fraction for report in reports] == sorted(report.fraction for report in reports)
    assert reports[-1].evaluations <= front.evaluations


def test_a_wrong_claim_fails_loudly(nsf):
    (solution,) = solve(nsf, SolverOptions(algorithm="greedy")).solutions
    boast = solution.objectives | {"latency": math.floor(solution.objectives["latency"] * 0.99)}
    with pytest.raises(SolverError, match="claims latency"):
        expand(nsf, Solution(boast, solution.encoded))


def test_a_placement_that_does_not_fit_fails_loudly(nsf):
    (solution,) = solve(nsf, SolverOptions(algorithm="greedy")).solutions
    shrunk = nsf.model_copy(deep=True)
    for link in shrunk.topology.links:
        link.capacity_mbps = 0.1
    with pytest.raises(SolverError, match="invalid"):
        expand(shrunk, solution)
    with pytest.raises(SolverError, match="does not belong"):
        expand(nsf, Solution(solution.objectives, solution.encoded[:40]))


@pytest.mark.parametrize(
    ("options", "pointer", "words"),
    [
        ({"algorithm": "nsga-3"}, "/algorithm", "did you mean 'nsga3'"),
        ({"objectives": ["hops", "latncy"]}, "/objectives/1", "did you mean 'latency'"),
        ({"objectives": ["hops", "hops"]}, "/objectives/1", "twice"),
        ({"algorithm": "greedy", "population_size": 10}, "/population_size", "no use for"),
        ({"algorithm": "first_fit", "encoding": "permutation"}, "/encoding", "no use for"),
    ],
)
def test_options_that_cannot_be_honoured_are_refused(nsf, options, pointer, words):
    with pytest.raises(InputError) as refusal:
        chains.resolve_options(nsf, SolverOptions(**options))
    (error,) = refusal.value.errors
    assert error.pointer == pointer
    assert words in error.detail


@pytest.mark.parametrize("algorithm", chains.ALGORITHMS)
def test_resolved_options_resolve_to_themselves(nsf, algorithm):
    resolved = chains.resolve_options(nsf, SolverOptions(algorithm=algorithm, objectives=["hops"]))
    assert resolved.algorithm != "auto"
    assert resolved.time_limit_s == 10
    assert chains.resolve_options(nsf, resolved) == resolved

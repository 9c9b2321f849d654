"""An excerpt against the whole re-plan: the same placements, with the same values."""

import random
from dataclasses import replace

import pytest

from app.exports.changes import changes
from solvers.chains import Placement, SolverOptions, evaluate, expand, parse_problem, solve
from solvers.chains.excerpts.change import Change
from solvers.chains.excerpts.excerpt import excerpt_of
from solvers.chains.excerpts.splicing import splice
from solvers.chains.objectives import objectives_of
from solvers.chains.solutions.encoding import encode
from solvers.search.scaling import rescaled
from tests.chains.random_problems import random_problem
from tests.chains.resilience.protecting import overlaid, protected
from tests.chains.services.graphs import with_services

SEEDS = range(60)


def changed(seed):
    """A change of every kind to a running placement, with constraints, reserved capacity and custom sums by turns."""
    draw = random.Random(seed)
    problem = random_problem(seed, nodes=draw.randint(3, 7), requests=draw.randint(6, 12))
    if seed % 3 == 0:
        problem = with_services(problem, draw, keeps_chains=1)
    problem = overlaid(protected(problem, draw, chance=0.3 * (seed % 5 < 2)), seed % 4)
    added = draw.sample(problem.all_requests, draw.randint(0, 2))
    lists = {
        name: [each for each in getattr(problem, name) if each not in added]
        for name in ("requests", "network_services")
    }
    running = problem.model_copy(update=lists)
    placement = expand(
        running, solve(running, SolverOptions(algorithm="greedy", seed=0)).solutions[0]
    ).placement
    gone, edited = draw.sample(running.all_requests, 2)
    if draw.random() < 0.5 and edited in running.requests:
        added.append(
            edited.model_copy(update={"bandwidth_mbps": edited.bandwidth_mbps * draw.choice([0.5, 3])})
        )
    removed = [gone.id] * (draw.random() < 0.5)
    data = running.model_dump(mode="json", exclude_unset=True), placement.model_dump()
    return (
        Change(*data, added, removed, unavailable=problem.unavailable, reserved=problem.reserved),
        placement,
        draw,
    )


def some_objectives(change, draw):
    known = sorted(objectives_of(change.open).keys() - {"migrations"})
    return ["migrations", *draw.sample(known, draw.choice([1, 3, 22]))]


def test_most_seeds_make_an_excerpt():
    """The next test has nothing to compare for a seed that makes none."""
    made = [excerpt_of(change, some_objectives(change, draw)) for change, _, draw in map(changed, SEEDS)]
    assert sum(each is not None for each in made) >= 0.9 * len(SEEDS)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_spliced_placement_is_valid_and_has_the_values_bounds_and_changes_claimed(seed):
    change, running, draw = changed(seed)
    whole, names = parse_problem(change.whole()), some_objectives(change, draw)
    excerpt = excerpt_of(change, names)
    if excerpt is None:
        assert not any(each.bandwidth_mbps for each in change.open.all_requests) or any(
            route.backup for route in running.routes
        )
        return
    options = SolverOptions(objectives=names, seed=seed, max_evaluations=20)
    front = rescaled(solve(excerpt.problem, options), excerpt.scales)
    for solution in front.solutions[:4]:
        own = expand(excerpt.problem, replace(solution, objectives={})).placement
        spliced = splice(running.model_dump(), excerpt, own)
        placement = Placement(**spliced.whole)
        verdict = evaluate(whole, placement)
        assert verdict.violations == []
        claimed = solution.objectives | {"throughput": solution.throughput}
        assert claimed == pytest.approx(
            {name: verdict.objectives[name] for name in claimed}, rel=1e-9, abs=1e-8
        )
        assert changes(spliced.before, spliced.after) == changes(running, placement)
        again = expand(whole, replace(solution, encoded=encode(whole, placement))).placement
        assert again.model_dump(exclude={"rejected"}) == placement.model_dump(exclude={"rejected"})
        assert [each.request for each in again.rejected] == [each.request for each in placement.rejected]
    signs = {each.name: 1 if each.sense == "min" else -1 for each in front.objectives}
    most = max(each.throughput for each in front.solutions)
    for rival in (each for each in solve(whole, options).solutions if each.throughput >= most):
        values = {name: signs[name] * value for name, value in rival.objectives.items()}
        assert all(signs[name] * bound <= values[name] + 1e-6 for name, bound in front.bounds.items())
        for bound in front.weighted_bounds:
            assert bound.least <= sum(weight * values[name] for name, weight in bound.weights.items()) + 1e-6


@pytest.mark.parametrize("seed", range(104, 110))
def test_the_optimum_of_an_excerpt_is_that_of_the_whole(seed):
    change, _, draw = changed(seed)
    name = draw.choice(
        ["total_cost", "latency", "max_link_utilization", "power", "fragmentation", "instances"]
    )
    options = SolverOptions(algorithm="ilp", objectives=["migrations", name], time_limit_s=20)
    excerpt = excerpt_of(change, options.objectives)
    fronts = (
        rescaled(solve(excerpt.problem, options), excerpt.scales),
        solve(parse_problem(change.whole()), options),
    )
    own, whole = (
        [min(each.objectives[name] for each in f.solutions), f.solutions[0].throughput] for f in fronts
    )
    assert own == pytest.approx(whole, rel=1e-3, abs=1e-6)

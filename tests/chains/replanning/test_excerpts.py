"""An excerpt against the whole re-plan: the same placements, with the same values."""

import random
from dataclasses import replace

import pytest

from solvers.chains import Placement, SolverOptions, evaluate, expand, parse_problem, solve
from solvers.chains.model.changes import changes
from solvers.chains.model.placement import Rejection, reference_to, request_id
from solvers.chains.model.problem import Problem, Request, steps_of
from solvers.chains.model.running import Previous, total_of
from solvers.chains.objectives import objectives_of
from solvers.chains.replanning.excerpts.change import SmallChange
from solvers.chains.replanning.excerpts.excerpt import excerpt_of
from solvers.chains.replanning.excerpts.merging import merge
from solvers.chains.replanning.problem import Edits, inherited_fields, replan_problem
from solvers.chains.solutions.encoding import encode
from solvers.chains.tracing.trace import reservation_of
from solvers.search.scaling import rescaled
from tests.api.walk.oracles import amounts
from tests.chains.random_problems import random_problem
from tests.chains.resilience.protecting import overlaid, protected
from tests.chains.services.graphs import with_services
from tests.chains.situations import with_hosts, with_traffic

SEEDS = [*range(90), *range(200, 230)]
WITH_TRAFFIC = {*range(60, 90), 108, 109, *range(220, 230)}
WITH_HOSTS = SEEDS[90:]


def deployed_and_edits(seed):
    """A change of every kind to a running placement, with constraints, reserved capacity and custom sums by turns."""
    draw = random.Random(seed)
    problem = random_problem(seed, nodes=draw.randint(3, 7), requests=draw.randint(6, 12))
    if seed % 3 == 0:
        problem = with_services(problem, draw, keeps_chains=1)
    problem = protected(problem, draw, chance=0.3 * (seed % 5 < 2))
    problem = with_traffic(problem, draw) if seed in WITH_TRAFFIC else problem
    if seed in WITH_HOSTS:  # but without groups, with which there is no excerpt
        problem = with_hosts(problem, draw)
        problem.placement_groups = []
        for step in (step for each in problem.all_requests for step in steps_of(each)):
            step.groups = []
    problem = overlaid(problem, seed % 4)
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
    return running, placement, Edits(added, removed), draw


def small_change(problem, placement, edits):
    data = problem.model_dump(mode="json", exclude_unset=True), placement.model_dump()
    return SmallChange(*data, edits, unavailable=problem.unavailable, reserved=problem.reserved)


def changed(seed):
    problem, placement, edits, draw = deployed_and_edits(seed)
    return small_change(problem, placement, edits), placement, draw


def some_objectives(change, draw):
    known = sorted(objectives_of(change.subproblem).keys() - {"migrations", "reassignments"})
    return ["migrations", *draw.sample(known, draw.choice([1, 3, 22]))]


def with_history(problem, placement, edits, draw):
    """Withdraws one request now and one earlier, and renames the steps of one that runs or is withdrawn."""
    gone = draw.sample(placement.served, min(2, len(placement.served)))

    def without(names):
        fields = {
            "routes": [each for each in placement.routes if each.request not in names],
            "network_services": [each for each in placement.network_services if each.id not in names],
            "rejected": placement.rejected
            + [
                Rejection(**reference_to(key), reason="unreachable")
                for key in placement.served_keys
                if request_id(key) in names
            ],
        }
        return placement.model_copy(update=fields)

    earlier = Previous(placement=without(gone[:1]), withdrawn=gone[:1])
    named = {*edits.removed, *(each.id for each in edits.given)}
    renamed = [
        each.model_copy(update={"chain": [step.model_copy(update={"name": "new"}) for step in each.chain]})
        for each in draw.sample(problem.all_requests, 2)
        if isinstance(each, Request) and each.id not in named
    ]
    edits = Edits([*edits.given, *renamed], edits.removed)
    return problem.model_copy(update={"previous": earlier}), without(gone), edits


def test_a_small_change_builds_the_same_problem_as_the_whole_replan():
    filled = set()
    for seed in SEEDS:
        problem, placement, edits = with_history(*deployed_and_edits(seed))
        given = {"unavailable": problem.unavailable, "reserved": problem.reserved, "keep_existing": True}
        whole = replan_problem(problem, placement, given, edits).with_previous(comes_first=True)
        assert parse_problem(small_change(problem, placement, edits).whole_problem()) == whole, seed
        filled |= {name for name, value in whole.previous if value}
    assert filled >= {"changed", "renamed", "withdrawn", "retried"}


def test_a_replan_inherits_every_field_but_those_of_the_moment():
    fields = dict.fromkeys([*Problem.model_fields, "a_future_field"])
    left_out = fields.keys() - inherited_fields(fields).keys()
    assert left_out == {
        *("kind", "unavailable", "draining", "reserved", "quota"),
        *("previous", "keep_existing", "preempt"),
    }


def test_most_seeds_make_an_excerpt():
    """The next test has nothing to compare for a seed that makes none."""
    made = [excerpt_of(change, some_objectives(change, draw)) for change, _, draw in map(changed, SEEDS)]
    assert sum(each is not None for each in made) >= 0.9 * len(SEEDS)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_merged_placement_is_valid_and_has_the_values_bounds_and_changes_claimed(seed):
    change, running, draw = changed(seed)
    whole, names = parse_problem(change.whole_problem()), some_objectives(change, draw)
    excerpt = excerpt_of(change, names)
    if excerpt is None:
        assert not any(each.total_mbps for each in change.subproblem.all_requests) or any(
            route.backup for route in running.routes
        )
        return
    options = SolverOptions(objectives=names, seed=seed, max_evaluations=20)
    front = rescaled(solve(excerpt.problem, options), excerpt.scales)
    for solution in front.solutions[:4]:
        own = expand(excerpt.problem, replace(solution, objectives={})).placement
        merged = merge(running.model_dump(), excerpt, own)
        placement = Placement(**merged.whole)
        verdict = evaluate(whole, placement)
        assert verdict.violations == []
        claimed = solution.objectives | {"throughput": solution.throughput}
        assert claimed == pytest.approx(
            {name: verdict.objectives[name] for name in claimed}, rel=1e-9, abs=1e-8
        )
        reserved = total_of([excerpt.folded, reservation_of(excerpt.problem, own)])
        assert amounts(reserved.model_dump()) == pytest.approx(
            amounts(reservation_of(whole, placement).model_dump())
        )
        assert changes(merged.before, merged.after) == changes(running, placement)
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
        solve(parse_problem(change.whole_problem()), options),
    )
    own, whole = (
        [min(each.objectives[name] for each in f.solutions), f.solutions[0].throughput] for f in fronts
    )
    assert own == pytest.approx(whole, rel=1e-3, abs=1e-6)

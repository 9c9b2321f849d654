"""A choice takes over what its front was searched for."""

from dataclasses import replace

import pytest

from solvers.chains import OBJECTIVES
from solvers.decision import NoSolutionWithinLimits, Preferences, choose, rank_front
from solvers.search.front import Front, Solution

# Latency, instances and throughput. Serving less is better in both objectives.
POINTS = [(10, 2, 0.5), (20, 1, 0.7), (50, 4, 0.796), (60, 9, 0.8), (40, 3, 0.795)]
FRONT = Front(
    (OBJECTIVES["latency"], OBJECTIVES["instances"]),
    tuple(Solution({"latency": ms, "instances": count}, b"", served) for ms, count, served in POINTS),
    evaluations=5,
    stop_reason="completed",
    serve_most=True,
    limitable=("latency",),
)


def limited(**limits):
    return Preferences.model_validate({"limits": limits})


def test_without_weights_the_choice_is_among_those_that_serve_most():
    ranking = rank_front(FRONT)
    assert (ranking.order, ranking.scores, ranking.serves_more) == ([2, 3, 4, 1, 0], [1, 0, 0, 0, 0], None)
    assert choose(FRONT) is FRONT.solutions[2]
    assert rank_front(replace(FRONT, serve_most=False)).serves_more == 3


def test_weights_come_from_the_call_or_else_the_search():
    aimed = replace(FRONT, weights={"instances": 2})
    ranking = rank_front(aimed)
    assert (ranking.order[0], ranking.weights, ranking.serves_more) == (1, {"latency": 0, "instances": 1}, 3)
    assert choose(aimed, Preferences(weights={"latency": 1})) is FRONT.solutions[0]


def test_limits_come_before_serving_most():
    ranking = rank_front(FRONT, limited(latency={"max": 30}))
    assert (ranking.order, ranking.serves_more) == ([1, 0], 3)
    assert rank_front(FRONT, limited(latency={"max": 55})).order[0] == 2  # though 4 is near 2, and better


def test_unknown_throughputs_restrict_nothing():
    unknown = replace(FRONT, solutions=tuple(replace(each, throughput=None) for each in FRONT.solutions))
    assert rank_front(unknown) == replace(rank_front(replace(FRONT, serve_most=False)), serves_more=None)


@pytest.mark.parametrize(
    ("limits", "advised"),
    [
        ({"latency": {"max": 5}}, True),
        ({"latency": {"max": -1}}, False),
        ({"latency": {"min": 1, "max": 5}}, False),
        ({"latency": {"max": 5}, "instances": {"max": 9}}, False),
    ],
)
def test_a_search_is_advised_only_for_limits_that_a_job_takes(limits, advised):
    with pytest.raises(NoSolutionWithinLimits) as refusal:
        choose(FRONT, limited(**limits))
    assert ("the same `limits` on a job would search for one" in str(refusal.value)) == advised

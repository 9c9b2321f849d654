"""How far a choice can be from the best, on fronts that can be checked on paper."""

import pytest

from solvers.decision import Preferences, Proved, rank
from solvers.search.front import Objective, WeightedBound

OBJECTIVES = [Objective("a", "min", "", ""), Objective("b", "min", "", "")]
VALUES = [[10, 40], [20, 20], [50, 10]]
CUTS = [WeightedBound({"a": 2, "b": 1}, 54), WeightedBound({"a": 1, "b": 2}, 54)]


def gap(proved, objectives=OBJECTIVES, values=VALUES, **preferences):
    preferences = {"method": "weighted_sum", "normalization": "none"} | preferences
    return rank(objectives, values, Preferences(**preferences), proved=proved).gap


def test_nothing_is_said_where_nothing_is_proved():
    assert gap(None) is None
    assert gap(Proved()) is None
    assert gap(Proved({"b": 8}), weights={"a": 1}) is None


def test_the_bounds_of_the_objectives_add_up():
    assert gap(Proved({"a": 9, "b": 8})) == pytest.approx(1 - 17 / 40)
    assert gap(Proved({"a": 9})) == pytest.approx(1 - 9 / 40)
    assert gap(Proved({"a": 9}), weights={"a": 1}) == pytest.approx(0.1)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e12])
def test_cuts_for_other_weights_bound_those_between_them(unit):
    cuts = [WeightedBound(cut.weights | {"a": cut.weights["a"] / unit}, cut.least) for cut in CUTS]
    values = [[a * unit, b] for a, b in VALUES]
    assert gap(Proved({}, cuts), values=values, weights={"a": 1 / unit, "b": 1}) == pytest.approx(0.1)


def test_only_what_is_within_the_limits_counts():
    assert gap(Proved({}, CUTS), weights={"a": 1}, limits={"b": {"max": 20}}) == pytest.approx(1 - 17 / 20)


def test_the_sum_is_in_the_selections_own_scale():
    proved = Proved({"a": 10, "b": 10})
    assert gap(proved, normalization="minmax") == pytest.approx(0.5)
    assert gap(proved, values=[[20, 4000]], normalization="minmax") == pytest.approx((0.5 + 3990 / 4000) / 2)
    assert gap(proved, values=[[20, 40]], method="weighted_product") == pytest.approx((0.5 + 0.75) / 2)


@pytest.mark.parametrize("normalization", ["vector", "minmax"])
def test_an_objective_that_is_always_0_has_no_scale(normalization):
    proved = Proved({}, [WeightedBound({"a": 1, "b": 1}, 5)])
    preferences = {"weights": {"a": 1}, "limits": {"b": {"max": 9}}, "normalization": normalization}
    assert gap(proved, values=[[0, 7]], **preferences) is None


def test_a_complete_front_holds_the_best():
    assert gap(Proved(front_complete=True)) == 0
    # What the front's other points dominate may be the best above a floor.
    assert gap(Proved(front_complete=True), limits={"a": {"min": 21}}) is None


def test_a_maximised_objective_needs_a_bound():
    objectives = [Objective("served", "max", "", ""), Objective("b", "min", "", "")]
    assert gap(Proved({"b": 1}), objectives, [[0.8, 1]]) is None
    assert gap(Proved({"served": 0.9}), objectives, [[0.8, 1]], weights={"served": 1}) == pytest.approx(1 / 8)

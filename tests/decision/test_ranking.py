import numpy as np
import pytest
from pymcdm import normalizations
from pymcdm.methods import TOPSIS

from solvers.decision import NoSolutionWithinLimits, Preferences, choose, rank
from solvers.search.front import Front, Objective, Solution
from solvers.validation import InputError, parse

OBJECTIVES = (Objective("latency", "min", "ms", ""), Objective("throughput", "max", "ratio", ""))
ROWS = [[10, 0.5], [20, 0.9], [40, 1.0]]
both_normalizations = pytest.mark.parametrize("normalization", ["vector", "minmax"])


def ranked(rows, **preferences):
    return rank(OBJECTIVES, rows, parse(Preferences, preferences))


@both_normalizations
def test_topsis_agrees_with_pymcdm(normalization):
    oracle = TOPSIS(getattr(normalizations, f"{normalization}_normalization"))
    for seed in range(100):
        draw = np.random.default_rng(seed)
        rows = draw.integers(2, 60)
        columns = draw.integers(1, 21)
        table = draw.uniform(0.1, 1, (rows, columns)) * 10.0 ** draw.integers(-6, 9, columns)
        signs = draw.choice([-1, 1], columns)
        weights = draw.dirichlet(np.ones(columns))
        objectives = [
            Objective(f"f{i}", "max" if sign > 0 else "min", "", "") for i, sign in enumerate(signs)
        ]
        named = {f"f{i}": 7 * float(weight) for i, weight in enumerate(weights)}

        ranking = rank(objectives, table, Preferences(weights=named, normalization=normalization))

        expected = oracle(table, weights, signs, validation=False)
        assert sorted(ranking.order) == list(range(rows))
        assert ranking.scores == pytest.approx(expected[ranking.order], abs=1e-9)
        assert ranking.scores == sorted(ranking.scores, reverse=True)
        assert list(ranking.weights.values()) == pytest.approx(weights)


@both_normalizations
@pytest.mark.parametrize("rows", [[[3, 1]], [[0, 0]], [[3, 1]] * 4, [[0, 0]] * 2])
def test_rows_that_do_not_differ_all_score_one_and_keep_their_order(rows, normalization):
    ranking = ranked(rows, normalization=normalization)
    assert (ranking.order, ranking.scores) == (list(range(len(rows))), [1.0] * len(rows))


@both_normalizations
@pytest.mark.parametrize("constant", [(0, 0, 0), (5, 5, 5), (0.1 + 0.2, 0.3, 0.3)])
def test_a_constant_column_has_no_say(constant, normalization):
    ranking = ranked(list(zip([30, 10, 15], constant, strict=True)), normalization=normalization)
    assert ranking.order == [1, 2, 0]
    assert ranking.scores == pytest.approx([1, 0.75, 0])


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_the_scale_of_values_and_weights_does_not_matter(scale):
    weights = {"latency": 1e8 * scale, "throughput": 1e8 * scale}
    assert ranked(np.array(ROWS) * scale, weights=weights).scores == pytest.approx(ranked(ROWS).scores)


def test_a_tiny_weight_decides_when_nothing_else_differs():
    assert ranked([[2, 1], [1, 1]], weights={"latency": 1e-200, "throughput": 1}).order == [1, 0]


def test_unnamed_objectives_weigh_nothing():
    ranking = ranked(ROWS, weights={"throughput": 3})
    assert (ranking.order, ranking.weights) == ([2, 1, 0], {"latency": 0, "throughput": 1})


def test_limits_apply_before_ranking_and_include_their_ends():
    ranking = ranked(ROWS, limits={"throughput": {"min": 0.9}})
    assert (ranking.order, ranking.scores) == ([1, 2], ranked(ROWS[1:]).scores)
    assert ranked([[0.1 + 0.2, 1], [0.31, 1]], limits={"latency": {"max": 0.3}}).order == [0]


def test_an_unreachable_limit_is_named_with_the_reachable_range():
    with pytest.raises(NoSolutionWithinLimits) as refusal:
        ranked(ROWS, limits={"latency": {"max": 5}, "throughput": {"min": 0.6}})
    assert str(refusal.value) == (
        "/limits/latency: no solution meets this limit; on this front latency ranges from 10 to 40"
    )
    assert refusal.value.under("/body").reachable == {"latency": (10, 40), "throughput": (0.5, 1)}


def test_limits_that_only_conflict_are_all_named():
    with pytest.raises(NoSolutionWithinLimits, match="together with the others") as refusal:
        ranked(ROWS, limits={"latency": {"max": 10}, "throughput": {"min": 0.6}})
    assert [error.pointer for error in refusal.value.errors] == ["/limits/latency", "/limits/throughput"]


@pytest.mark.parametrize(
    ("preferences", "message"),
    [
        ({"weights": {"latncy": 1}}, "/weights/latncy: unknown objective 'latncy'; did you mean 'latency'"),
        ({"limits": {"hops": {"max": 1}}}, "/limits/hops: .*this front has latency, throughput"),
        ({"weights": {"latency": 0}}, "/weights: at least one weight"),
        ({"weights": {}}, "/weights: at least one weight"),
        ({"weights": {"latency": -1}}, "/weights/latency: must be greater than or equal to 0"),
        ({"limits": {"latency": {}}}, "/limits/latency: must have min, max or both"),
        ({"limits": {"latency": {"min": 2, "max": 1}}}, "/limits/latency: min .* must not be above max"),
        ({"method": "vote"}, "/method: must be 'topsis'"),
    ],
)
def test_bad_preferences_are_refused(preferences, message):
    with pytest.raises(InputError, match=message):
        ranked(ROWS, **preferences)


@pytest.mark.parametrize("rows", [[], [[1]], [[1, float("nan")]]])
def test_a_table_that_does_not_fit_the_objectives_is_refused(rows):
    with pytest.raises(ValueError, match="a finite number for every objective"):
        ranked(rows)


def test_choose_returns_the_solution_that_ranks_first():
    solutions = tuple(Solution({"throughput": share, "latency": ms}, b"") for ms, share in ROWS)
    front = Front(OBJECTIVES, solutions, 3, "completed")
    assert choose(front, Preferences(normalization="minmax")) is solutions[1]
    assert choose(front, Preferences(weights={"latency": 1})) is solutions[0]
    assert choose(front) is solutions[ranked(ROWS).order[0]]

import numpy as np
import pytest
from pymcdm.methods import VIKOR, WPM
from pymcdm.weights import entropy_weights

from solvers.decision import Preferences, compare_with_best, rank
from solvers.search.front import Objective
from solvers.validation import InputError, parse

OBJECTIVES = (Objective("latency", "min", "ms", ""), Objective("throughput", "max", "ratio", ""))
ROWS = [[10, 0.5], [20, 0.9], [40, 1.0]]
every_method = pytest.mark.parametrize("method", ["topsis", "weighted_sum", "weighted_product", "vikor"])
both_weightings = pytest.mark.parametrize("weights", [None, "entropy"])


def ranked(rows, **preferences):
    return rank(OBJECTIVES, rows, parse(Preferences, preferences))


def random_cases():
    for seed in range(50):
        draw = np.random.default_rng(seed)
        rows = draw.integers(3, 60)
        columns = draw.integers(1, 21)
        table = draw.uniform(0.1, 1, (rows, columns)) * 10.0 ** draw.integers(-6, 9, columns)
        signs = draw.choice([-1, 1], columns)
        weights = draw.dirichlet(np.ones(columns))
        objectives = [Objective(f"f{i}", "max" if s > 0 else "min", "", "") for i, s in enumerate(signs)]
        yield objectives, table, signs, weights, {f"f{i}": float(w) for i, w in enumerate(weights)}


def test_vikor_agrees_with_pymcdm():
    for objectives, table, signs, weights, named in random_cases():
        ranking = rank(objectives, table, Preferences(method="vikor", weights=named))
        q = VIKOR()(table, weights, signs, validation=False)
        assert ranking.scores == pytest.approx(1 - q[ranking.order], abs=1e-9)


def test_the_weighted_product_agrees_with_pymcdm_up_to_a_factor():
    for objectives, table, signs, weights, named in random_cases():
        ranking = rank(objectives, table, Preferences(method="weighted_product", weights=named))
        expected = WPM()(table, weights, signs, validation=False)[ranking.order]
        assert np.divide(ranking.scores, ranking.scores[0]) == pytest.approx(expected / expected.max())


def test_entropy_weights_agree_with_pymcdm():
    for objectives, table, *_ in random_cases():
        ranking = rank(objectives, table, Preferences(weights="entropy"))
        assert list(ranking.weights.values()) == pytest.approx(entropy_weights(table))


def test_the_weighted_product_is_the_geometric_mean_of_the_ratios_to_the_best():
    assert ranked(ROWS, method="weighted_product").scores == pytest.approx(np.sqrt([0.5, 0.45, 0.25]))


def test_a_zero_does_not_wipe_out_the_weighted_product():
    ranking = ranked([[0, 0], [5, 1], [10, 1]], method="weighted_product")
    assert ranking.order[0] == 1
    assert ranking.scores == pytest.approx(np.sqrt([2 / 3, 1 / 2, 1 / 2]))


def test_entropy_counts_a_zero_as_no_share():
    # Shares of (0, 1/2, 1/2) and (0, 0, 1) have entropies of ln 2 and 0, out of ln 3.
    weights = ranked([[0, 0], [4, 0], [4, 1]], weights="entropy").weights
    assert weights["latency"] / weights["throughput"] == pytest.approx(1 - np.log(2) / np.log(3))


def test_entropy_tells_tiny_spreads_apart():
    weights = ranked([[1, 1], [1 + 1e-8, 1 + 2e-8]], weights="entropy").weights
    assert weights == pytest.approx({"latency": 0.2, "throughput": 0.8}, rel=1e-4)


def test_entropy_looks_only_within_the_limits():
    limited = ranked(ROWS, weights="entropy", limits={"latency": {"min": 20}})
    assert limited.weights == ranked(ROWS[1:], weights="entropy").weights


@every_method
@both_weightings
@pytest.mark.parametrize("rows", [[[3, 1]], [[0, 0]], [[3, 1]] * 4, [[0, 0]] * 2])
def test_rows_that_do_not_differ_all_score_one(rows, method, weights):
    ranking = ranked(rows, method=method, weights=weights)
    assert (ranking.order, ranking.scores) == (list(range(len(rows))), [1.0] * len(rows))
    assert ranking.weights == {"latency": 0.5, "throughput": 0.5}


@every_method
@both_weightings
@pytest.mark.parametrize("constant", [(0, 0, 0), (5, 5, 5), (0.1 + 0.2, 0.3, 0.3)])
def test_a_constant_column_changes_no_order(constant, method, weights):
    ranking = ranked(list(zip([30, 0, 15], constant, strict=True)), method=method, weights=weights)
    assert (ranking.order, ranking.scores[0]) == ([1, 2, 0], 1)


@every_method
@both_weightings
@pytest.mark.parametrize("scale", [1e-300, 1, 1e300])
def test_scores_are_between_0_and_1_and_never_favour_a_dominated_row(scale, method, weights):
    for seed in range(30):
        table = np.random.default_rng(seed).integers(-1, 4, (5, 2))
        ranking = ranked(table * scale, method=method, weights=weights)
        assert 0 <= ranking.scores[-1] <= ranking.scores[0] <= 1
        costs = table[ranking.order] * [1, -1]
        for place, row in enumerate(costs):
            assert not ((costs[place:] <= row).all(axis=1) & (costs[place:] < row).any(axis=1)).any()


@pytest.mark.parametrize(
    ("method", "normalization"), [("topsis", "vector"), ("vikor", "minmax"), ("weighted_product", "none")]
)
def test_the_normalization_that_was_applied_can_be_stored_and_read_back(method, normalization):
    stored = Preferences(method=method, weights="entropy").model_dump(mode="json")
    assert stored["normalization"] == normalization
    assert parse(Preferences, stored).model_dump() == stored


@pytest.mark.parametrize(
    ("preferences", "message"),
    [
        ({"method": "vikor", "normalization": "vector"}, "/normalization: 'vikor' can't use 'vector'; leave"),
        ({"method": "weighted_product", "normalization": "minmax"}, "/normalization: .* or give 'none'"),
        ({"weights": "entropi"}, "/weights: must be 'entropy'"),
        ({"weights": [1]}, "/weights: must be an object"),
        ({"weights": {"dict": "1"}}, "/weights/dict: must be a number"),
    ],
)
def test_what_cannot_be_honoured_gets_one_error(preferences, message):
    with pytest.raises(InputError, match=message) as refusal:
        ranked(ROWS, **preferences)
    assert len(refusal.value.errors) == 1


def test_a_choice_is_compared_with_the_best_of_each_objective():
    assert [standing.model_dump() for standing in compare_with_best(OBJECTIVES, ROWS, 1)] == [
        {"name": "latency", "value": 20, "best": 10, "worst": 40, "regret": pytest.approx(1 / 3)},
        {"name": "throughput", "value": 0.9, "best": 1, "worst": 0.5, "regret": pytest.approx(0.2)},
    ]
    assert [standing.regret for standing in compare_with_best(OBJECTIVES, [[0, 1]], 0)] == [0, 0]

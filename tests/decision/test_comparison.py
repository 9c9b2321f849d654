import subprocess
import sys
from math import exp, hypot, sqrt

import numpy as np
import pytest

from solvers.decision import Run, compare
from solvers.decision.significance import holm, significance
from solvers.search.front import Objective
from solvers.validation import InputError

TWO = [Objective("latency", "min", "ms", ""), Objective("served", "max", "Mbps", "")]


def costs(count):
    return [Objective(f"f{i}", "min", "", "") for i in range(count)]


def indicators(objectives, *fronts):
    runs = [Run("a", seed, front) for seed, front in enumerate(fronts)]
    return [run.indicators for run in compare(objectives, runs).runs]


def test_distances_and_volumes_are_those_worked_on_paper():
    # Scaled, these are (0, 1), (.5, .5), (1, 0) and (.3, 1.4), (.6, .5).
    best, other = indicators(TWO, [[10, 100], [15, 150], [20, 200]], [[13, 60], [16, 150]])
    assert (best.hypervolume, best.gd, best.igd, best.epsilon_multiplicative) == (1, 0, 0, 1)
    assert other.model_dump(exclude={"r1", "r2", "r3", "weighted_sum_index"}) == pytest.approx(
        {
            "hypervolume": 0.5 * 0.6 / 0.46,
            "gd": hypot(0.5, 0.1) / 2,
            "igd": (0.5 + 0.1 + hypot(0.4, 0.5)) / 3,
            "igd_plus": (0.5 + 0.1 + 0.5) / 3,
            "epsilon_additive": 0.5,
            "epsilon_multiplicative": 1.5,
            "maximum_error": 0.5,
            "spacing": 0,
        }
    )


def test_spacing_is_the_deviation_of_the_distances_to_the_nearest():
    uneven, single = indicators(costs(2), [[0, 4], [1, 3], [4, 0]], [[0, 4]])
    assert uneven.spacing == pytest.approx(sqrt(2) / 4 * np.std([1, 1, 3], ddof=1))
    assert single.spacing is None


def test_the_r_indicators_are_their_integrals_over_the_weights():
    # With weights w and 1 - w, either end gives min(w, 1 - w) in R1 and R2, and 1 / max(w, 1 - w) in R3.
    ends, middle = indicators(costs(2), [[0, 1], [1, 0]], [[0.5, 0.5]])
    assert (ends.r1, ends.r2, ends.r3) == pytest.approx((1 / 4, 1 / 4, 2 * np.log(2)), rel=1e-5)
    assert (middle.r1, middle.r2) == pytest.approx((1 / 2, 3 / 8))


@pytest.mark.parametrize("count", [1, 2, 3, 6, 11, 21])
def test_a_front_that_is_worse_everywhere_is_worse_by_every_indicator(count):
    front = 1 + np.random.default_rng(count).dirichlet(np.ones(count), 12)
    good, bad = (scores.model_dump() for scores in indicators(costs(count), front, front + 0.01))
    assert good.pop("hypervolume") == 1 > bad["hypervolume"] > 0
    assert {name for name, value in good.items() if value is None or value >= bad[name]} <= {
        "spacing",
        "weighted_sum_index",
    }


def test_equal_runs_of_one_point_tie():
    result = compare(TWO, [Run(label, seed, [[0, 0]]) for label in "abc" for seed in (1, 2)])
    assert result.joint_front_size == 1
    assert "spacing" not in result.statistics
    for tests in result.statistics.values():
        assert (tests.friedman.statistic, tests.friedman.p_value) == (0, 1)
        assert {(pair.p_holm, pair.a12) for pair in tests.pairs} == {(1, 0.5)}


def test_the_better_label_wins_whatever_the_indicators_sense():
    runs = [
        Run(label, seed, [[start + seed]], index)
        for label, start, index in (("good", 100, 1.5), ("bad", 104, 2.0))
        for seed in range(3)
    ]
    result = compare(costs(1), [*runs, Run("once", 0, [[100]])])
    assert [(row.label, row.runs, row.mean.weighted_sum_index) for row in result.summary] == [
        ("good", 3, 1.5),
        ("bad", 3, 2),
        ("once", 1, None),
    ]
    assert result.summary[0].mean.igd == pytest.approx(0.01)
    for name in ("hypervolume", "igd", "weighted_sum_index"):
        assert [(p.first, p.second, p.a12) for p in result.statistics[name].pairs] == [("good", "bad", 1)]
    assert compare(costs(1), runs[::3]).statistics == {}


def test_an_index_that_one_run_lacks_has_no_mean():
    result = compare(costs(1), [Run("a", 0, [[1]], 1.2), Run("a", 1, [[1]])])
    assert result.summary[0].mean.weighted_sum_index is None


def test_the_tests_are_those_worked_on_paper():
    result = significance({label: {s: 10 * place + s for s in range(4)} for place, label in enumerate("abc")})
    # Rank sums of 4, 8 and 12 give 12 / 48 * 224 - 48 = 8. Two of the 70 ways to split 8 runs are as extreme.
    assert (result.friedman.statistic, result.friedman.p_value) == pytest.approx((8, exp(-4)))
    assert result.friedman.mean_ranks == {"a": 1, "b": 2, "c": 3}
    assert [(p.p_value, p.p_holm, p.a12) for p in result.pairs] == [pytest.approx((2 / 70, 6 / 70, 1))] * 3


def test_a12_counts_ties_as_half_and_friedman_needs_shared_seeds():
    result = significance({"a": {0: 1, 1: 3}, "b": {0: 1, 2: 2, 3: 4}, "c": {0: 0, 1: 0}})
    assert [pair.a12 for pair in result.pairs] == pytest.approx([3.5 / 6, 0, 0])
    assert result.friedman is None


def test_holm_steps_down_and_never_reorders():
    assert holm([0.04, 0.01, 0.03, 0.005]) == pytest.approx([0.06, 0.03, 0.06, 0.02])
    assert holm([0.6, 0.7]) == [1, 1]


def test_no_runs_and_a_repeated_seed_are_refused():
    with pytest.raises(InputError, match="must not be empty"):
        compare(TWO, [])
    with pytest.raises(InputError, match="/1: item 0 is also 'a' with the seed 7"):
        compare(TWO, [Run("a", 7, [[1, 1]])] * 2)


def test_importing_loads_no_heavy_library():
    code = "import sys, solvers.decision, solvers.chains.indices; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy", "moocore", "numba"} & set(loaded)

import numpy as np
import pytest
from scipy.stats import pearsonr

from solvers.decision import correlations
from solvers.search.front import Objective
from solvers.validation import InputError


def named(names, maximised=""):
    return [Objective(name, "max" if name in maximised else "min", "", "") for name in names]


def stand_ins(result):
    return {redundancy.name: redundancy.represented_by for redundancy in result.redundant}


@pytest.mark.parametrize("scale", [1e-300, 1, 1e300])
def test_the_matrix_is_pearsons(scale):
    table = np.random.default_rng(0).random((30, 4))
    expected = [[pearsonr(a, b).statistic for a in table.T] for b in table.T]
    assert correlations(named("abcd"), [table * scale]).matrix == pytest.approx(np.array(expected))


def test_only_objectives_that_improve_together_stand_for_each_other():
    result = correlations(named("abc", maximised="bc"), [[[1, 1, 3], [2, 2, 2], [3, 3, 1]]], 1)
    assert result.matrix[0] == [1, -1, 1]
    assert (result.reduced, stand_ins(result)) == (["a", "b"], {"c": "a"})


def test_constant_columns_have_no_correlation():
    result = correlations(named("abc"), [[[0, 1, 0.3], [0, 2, 0.1 + 0.2]]])
    assert result.matrix == [[None] * 3, [None, 1, None], [None] * 3]
    assert (result.reduced, result.redundant, result.constant) == (["b"], [], ["a", "c"])
    assert correlations(named("ab"), [[[1, 2]]]).constant == ["a", "b"]


def test_the_objective_that_stands_for_most_is_kept():
    # c = a + b, where a and b are uncorrelated: r is the root of 1/2.
    table = [[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 2]]
    assert stand_ins(correlations(named("abc"), [table], 0.7)) == {"a": "c", "b": "c"}
    assert correlations(named("abc"), [table], 0.71).reduced == ["a", "b", "c"]


def test_a_dearer_problem_does_not_hide_a_conflict():
    small = np.array([[1, 3], [2, 2], [3, 1]])
    result = correlations(named("ab"), [small, 1000 + 10 * small, [[7, 7]]])
    assert (result.matrix[0][1], result.solutions, result.reduced) == (-1, 7, ["a", "b"])


def test_every_objective_left_out_has_a_close_stand_in_and_none_kept_has():
    for seed in range(50):
        draw = np.random.default_rng(seed)
        table = draw.normal(size=(20, 3)) @ draw.normal(size=(3, 8))
        result = correlations(named("01234567"), [table])
        matrix = np.corrcoef(table.T)
        kept = [int(name) for name in result.reduced]
        assert sorted([*result.reduced, *stand_ins(result)]) == result.objectives
        assert (np.triu(matrix[np.ix_(kept, kept)], 1) < 0.8).all()
        for name, other in stand_ins(result).items():
            assert matrix[int(name), int(other)] == matrix[int(name), kept].max() >= 0.8


@pytest.mark.parametrize("threshold", [0, -1, 1.01, float("nan")])
def test_a_threshold_out_of_range_is_refused(threshold):
    with pytest.raises(InputError, match="/threshold: must be above 0 and at most 1"):
        correlations(named("a"), [[[1]]], threshold)

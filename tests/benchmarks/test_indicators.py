import numpy as np
import pytest

from benchmarks.indicators import Points, Yardstick, covered, gap


def points(values, throughput=1.0):
    return Points(np.array(values, dtype=float), np.full(len(values), throughput))


def test_indicators_are_those_worked_out_by_hand():
    both = points([[10, 400], [20, 200]])
    one = points([[10, 400]])
    yardstick = Yardstick([both, one])
    assert (yardstick.hypervolume(both), yardstick.igd_plus(both)) == (1, 0)
    assert yardstick.hypervolume(one) == pytest.approx(0.11 / 0.21)
    assert yardstick.igd_plus(one) == pytest.approx(0.5)
    assert (covered(one, both.values), gap(one, both.values)) == (0.5, 0.5)


@pytest.mark.parametrize(("more", "less"), [(1, 0.99), (0.8, 0.7)])
def test_a_front_that_serves_too_little_scores_nothing(more, less):
    dear = points([[10, 10]], more)
    cheap = points([[1, 1]], less)
    yardstick = Yardstick([dear, cheap])
    assert (yardstick.hypervolume(dear), yardstick.hypervolume(cheap)) == (1, 0)
    assert yardstick.igd_plus(cheap) == gap(cheap, dear.values) == np.inf
    assert covered(cheap, dear.values) == 0


def test_saving_in_step_with_the_traffic_turned_away_does_not_win():
    more = points([[80] * 10 + [-0.8]], 0.8)
    less = points([[78] * 10 + [-0.78]], 0.78)
    yardstick = Yardstick([more, less])
    assert yardstick.hypervolume(more) > yardstick.hypervolume(less)

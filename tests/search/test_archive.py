import moocore
import numpy as np
import pytest

from solvers.search.archive import Archive, Candidate, thinned
from solvers.search.directions import reference_directions


def candidate(*values, service=1.0):
    return Candidate(np.array(values, float), b"", service, complete=service == 1)


def front_of(archive, *candidates):
    for each in candidates:
        archive.offer(each)
    return [tuple(member.values) for member in archive.front()]


@pytest.mark.parametrize("objectives", [1, 2, 3, 6])
def test_the_front_is_the_undominated_points_once_each(objectives):
    points = np.random.default_rng(objectives).integers(0, 8, (300, objectives)).astype(float)
    found = front_of(Archive(objectives, 1000), *(candidate(*point) for point in points))
    assert found == sorted(map(tuple, moocore.filter_dominated(np.unique(points, axis=0))))


def test_thinning_keeps_each_best_and_spreads_the_rest():
    along = np.random.default_rng(0).random(2000) ** 3
    kept = np.array(front_of(Archive(2, 20), *(candidate(x, 1e9 * (1 - x)) for x in along)))[:, 0]
    assert (len(kept), kept[0], kept[-1]) == (20, along.min(), along.max())
    assert np.diff(kept).max() < 3 * np.diff(kept).min()


def test_thinning_below_the_number_of_objectives():
    assert thinned(np.eye(5), 2) == [0, 1]


def test_a_complete_solution_drives_out_all_others():
    offers = candidate(1, service=0.99), candidate(5), candidate(0, service=0.999)
    assert front_of(Archive(1, 10, 0.05), *offers) == [(5,)]


def test_a_solution_beaten_only_by_one_that_serves_too_little_is_kept():
    offers = candidate(1, 5, service=0.5), candidate(2, 5, service=0.52), candidate(3, 4, service=0.54)
    assert front_of(Archive(2, 10, 0.05), *offers) == [(2, 5), (3, 4)]


def test_serving_less_never_drives_out_what_serves_the_most():
    offers = candidate(2, service=0.52), candidate(3, service=0.539), candidate(4, service=0.54)
    assert front_of(Archive(1, 10, 0.05), *offers) == [(3,)]


def test_without_a_tolerance_service_does_not_count():
    assert front_of(Archive(1, 10, None), candidate(5), candidate(1, service=0.1)) == [(1,)]


@pytest.mark.parametrize("objectives", [2, 3, 4, 11, 20])
@pytest.mark.parametrize("count", [4, 21, 100, 275])
def test_reference_directions_are_distinct_and_as_many_as_asked(objectives, count):
    directions = reference_directions(objectives, count)
    assert len(np.unique(directions.round(9), axis=0)) == len(directions) == count
    assert directions.sum(axis=1) == pytest.approx(1)
    assert (directions == 1).sum() == min(objectives, count)


def test_many_objectives_get_an_inner_layer():
    assert (reference_directions(11, 77).min(axis=1) > 0).sum() == 11

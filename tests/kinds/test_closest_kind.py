"""A job's file need not name its kind."""

import pytest

from app.kinds import KINDS, closest_kind


@pytest.mark.parametrize("kind", KINDS.values(), ids=list(KINDS))
def test_each_kinds_sample_is_its_own(kind):
    assert closest_kind(kind.operation.sample.keys()) is kind


@pytest.mark.parametrize(
    ("fields", "name"),
    [
        ({"solver"}, "chains"),
        ({"requests", "topolgy"}, "chains"),
        ({"replaces"}, "chains"),
        ({"fabric"}, "datacenter"),
        ({"fabrik", "services", "solver"}, "datacenter"),
        ({"vms", "requests"}, "schedule"),
    ],
)
def test_a_faulty_job_goes_where_its_errors_make_sense(fields, name):
    assert closest_kind(fields).name == name

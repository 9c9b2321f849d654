import pytest

from solvers.spelling import unknown

CITIES = ["Berlin", "Bern", "Hamburg"]
MANY = CITIES + [f"site-{number}" for number in range(20_000)]


@pytest.mark.parametrize("known", [CITIES, MANY], ids=["few", "many"])
@pytest.mark.parametrize(
    "slip", ["Hambrg", "Hamburgg", "Hambrug", "Hamborg", "hamburg", "HAMBURG", "Hamburg "]
)
def test_a_slip_finds_the_name_that_was_meant(slip, known):
    assert unknown("node", slip, known) == f"unknown node {slip!r}; did you mean 'Hamburg'?"


@pytest.mark.parametrize("known", [[], CITIES, MANY], ids=["none", "few", "many"])
def test_nothing_is_suggested_when_nothing_is_close(known):
    assert unknown("node", "Tokyo", known) == "unknown node 'Tokyo'"


def test_a_forgotten_unit_is_suggested():
    assert unknown("field", "cost", ["id", "cost_per_mbps"]).endswith("did you mean 'cost_per_mbps'?")


def test_a_huge_name_is_cut_short():
    assert len(unknown("node", "x" * 100_000, CITIES)) < 250

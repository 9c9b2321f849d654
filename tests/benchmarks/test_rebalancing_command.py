import pytest

from benchmarks import rebalancing


def test_no_method_frees_more_than_the_cores_allow_and_rebalancing_moves_less_than_first_fit():
    results = {name: rebalancing.measure(name, 20, True, 0.1) for name in rebalancing.METHODS}
    assert all(0 <= freed <= most for most, freed, *_ in results.values())
    assert results["rebalancing"][2] < results["first-fit decreasing"][2]


@pytest.mark.outside
def test_both_tables_are_printed(capsys):
    rebalancing.main(["--instances", "40", "--servers", "10", "--seconds", "0.1"])
    output = capsys.readouterr().out
    assert "| no routes |" in output
    assert "| 10, chains | re-plans in turn |" in output

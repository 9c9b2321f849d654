import pytest

from benchmarks import tenants


@pytest.mark.outside
def test_the_three_tables_are_measured(capsys):
    tenants.main(["--repeats", "2", "--tenants", "1", "3", "--queued", "8"])
    rows = [line.strip("| ").split(" | ") for line in capsys.readouterr().out.splitlines() if "|" in line]
    assert float(next(row for row in rows if row[0] == "one chain")[-1]) > 0
    assert int(rows[-1][-1]) <= 1

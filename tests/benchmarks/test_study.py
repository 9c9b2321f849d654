import pytest

from benchmarks import study


def test_the_study_covers_every_load_and_indicator(capsys):
    study.main(["--networks", "nobel-eu", "--shrink", "30", "--evaluations", "20", "--seeds", "2"])
    lines = capsys.readouterr().out.splitlines()
    rows = {cells[0]: cells[1:] for cells in (line.strip("| ").split(" | ") for line in lines)}
    assert [rows[f"nobel-eu, {load}"][0] for load in study.LOADS] == ["10", "16", "32", "50"]
    assert float(rows["nobel-eu, low"][1]) > float(rows["nobel-eu, saturated"][1])
    assert rows["igd"][-1] == "0 of 12"  # two seeds can prove nothing
    assert rows.keys() >= {*study.INDICATORS, "front by front", "as one table"}


def test_one_seed_is_refused(capsys):
    with pytest.raises(SystemExit):
        study.main(["--seeds", "1"])
    assert "at least 2" in capsys.readouterr().err

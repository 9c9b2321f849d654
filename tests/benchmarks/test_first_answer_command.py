from benchmarks import first_answer

RECORDS_ITS_CACHE = """
import os, pathlib
with pathlib.Path(os.environ["CHAINPLACE_CACHE_DIR"], "runs").open("a") as runs:
    runs.write("x")
    with pathlib.Path(__file__).parents[3].joinpath("log").open("a") as log:
        print(pathlib.Path(__file__).parents[2].name, runs.tell(), file=log)
"""


def test_each_checkout_runs_its_own_code_on_an_empty_cache_and_then_again(tmp_path, monkeypatch, capsys):
    for name in ("baseline", "ours"):
        (tmp_path / name / "app/cli").mkdir(parents=True)
        (tmp_path / name / "solvers/chains").mkdir(parents=True)
        (tmp_path / name / "app/__init__.py").touch()
        (tmp_path / name / "app/cli/__main__.py").write_text(RECORDS_ITS_CACHE)
    monkeypatch.setattr(first_answer, "HERE", tmp_path / "ours")
    first_answer.main([str(tmp_path / "baseline")])
    assert (tmp_path / "log").read_text().splitlines() == ["baseline 1", "ours 1", "baseline 2", "ours 2"]
    assert "| empty | " in capsys.readouterr().out

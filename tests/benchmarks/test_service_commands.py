import pytest

from benchmarks import chaos, operation, page, service


def rows(capsys):
    return [line.strip("| ").split(" | ") for line in capsys.readouterr().out.splitlines() if "|" in line]


@pytest.mark.outside
def test_the_service_is_measured_beside_its_baselines(capsys):
    flags = "--seconds 0.1 --waiters 3 --megabytes 0.01 --repeats 1 --solutions 5 --jobs 2"
    service.main(flags.split())
    by_name = {name: figures for name, *figures in rows(capsys)}
    assert by_name["idle"][-1] == "1.0"
    assert int(by_name["a job runs and 3 calls wait"][0]) >= 5
    assert float(by_name["a selection over 5 solutions"][2]) > 0
    assert float(by_name["2"][0].removesuffix(" MB")) > 50


@pytest.mark.outside
def test_arrivals_departures_and_small_changes_are_measured(capsys):
    flags = "--sites 20 --running 10 --repeats 2 --online-sites 20 --events 10 --load 8 --afresh-s 0.05"
    operation.main(flags.split())
    header, _, figures, _, _, changes = rows(capsys)
    online = dict(zip(header, figures, strict=True))
    assert 0 < float(online["Ratio"]) <= 1.001
    assert 0 < int(online["Calls"]) <= 10
    assert changes[0] == "10"


@pytest.mark.outside
@pytest.mark.usefixtures("postgres", "redis")  # skipped where they are not installed
def test_no_job_is_lost_or_doubled_and_the_books_are_right(capsys, monkeypatch):
    monkeypatch.setattr(chaos, "BETWEEN_KILLS_S", (0.05, 0.1))
    assert (
        chaos.main(
            ["--jobs", "12", "--clients", "4", "--orchestrators", "2", "--rounds", "1", "--lease", "2"]
        )
        == 0
    )
    header, _, figures = rows(capsys)
    assert any(int(count) for name, count in zip(header, figures, strict=True) if name.startswith("Kills"))


@pytest.mark.outside
def test_the_page_is_measured_at_two_sizes(capsys):
    page.main(["--sites", "20", "30"])
    assert all(float(row[-1]) > 0 for row in rows(capsys)[2:])

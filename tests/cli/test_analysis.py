"""Ways to choose, CSV, correlations, and `chainplace compare`."""

import csv
import io
import json

import httpx
import pytest

from app.cli.compare import steps
from tests.cli.test_solve import SHORT_SEARCH, rows
from tests.support.processes import READY_TIMEOUT_S, wait_until

STUDY = ("schedule-small", "--max-evaluations", 100, "--algorithms")


@pytest.fixture
def compare(chainplace, service_url):
    return lambda *arguments: chainplace("compare", *arguments, "--url", service_url)


@pytest.fixture
def service(service_url):
    with httpx.Client(base_url=service_url, trust_env=False, timeout=40) as client:
        yield client


def test_a_method_with_entropy_weights(solve):
    answer = json.loads(solve(*SHORT_SEARCH, "--method", "vikor", "--weight", "entropy", "--json").stdout)
    assert answer["selection"]["method"] == "vikor"
    assert len(set(answer["selection"]["weights"].values())) > 2


def test_the_front_as_csv(solve, saved, problem):
    result = solve(saved(problem), "--objectives", "latency,hops", "--csv")
    assert list(csv.reader(io.StringIO(result.stdout))) == [
        ["solution_id", "latency", "hops"],
        ["sol_0", "6.0", "2.0"],
    ]


def test_correlations_fit_a_narrow_terminal(solve):
    found = json.loads(solve(*SHORT_SEARCH, "--correlations", 0.7, "--json").stdout)["correlations"]
    shown = rows(solve(*SHORT_SEARCH, "--correlations", 0.7, env={"COLUMNS": "60"}).stdout)
    assert f"At 0.7, these stand for all: {', '.join(found['reduced'])}." in shown
    name = f"1 {found['objectives'][0]} "
    cells = [cell for row in shown if row.startswith(name) for cell in row.removeprefix(name).split()]
    assert cells == ["-" if value is None else f"{value:.2f}" for value in found["matrix"][0]]


def test_compare_prints_what_the_service_found(compare):
    flags = (*STUDY, "nsga3,first_fit,random_fit", "--seeds", 2)
    report = json.loads(compare(*flags, "--correlations", 0.8, "--json").stdout)
    comparison = report["comparison"]
    labels = ["nsga3", "first_fit", "random_fit"]
    assert [(run["label"], run["seed"]) for run in comparison["runs"]] == [
        (label, seed) for seed in (1, 2) for label in labels
    ]
    assert report["correlations"]["solutions"] == sum(run["front_size"] for run in comparison["runs"])
    shown = rows(compare(*flags).stdout)
    tests = comparison["statistics"]["hypervolume"]
    figures = [*(each["mean"]["hypervolume"] for each in comparison["summary"]), tests["friedman"]["p_value"]]
    assert "Indicator nsga3 first_fit random_fit Friedman p" in shown
    assert " ".join(["hypervolume", *(f"{figure:.4g}" for figure in figures)]) in shown
    assert "nsga3 first_fit {p_value:.4g} {p_holm:.4g} {a12:.4g}".format(**tests["pairs"][0]) in shown


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("nsga3,nsga9", "--algorithms: unknown algorithm 'nsga9'"),
        ("nsga3,auto", "would run nsga3 twice"),
    ],
)
def test_a_mistake_leaves_no_run_behind(compare, service, flags, message):
    result = compare("schedule-small", "--time-limit", 600, "--algorithms", flags)
    assert result.exit_code == 2
    assert message in result.stderr
    [job] = service.get("/v1/jobs?limit=1").json()["items"]
    assert service.get(f"/v1/jobs/{job['id']}?wait=30").json()["status"] == "cancelled"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("nsga3 --seeds 1", "2 to 200 runs"),
        ("nsga3,rvea --seeds 101", "is 202"),
        ("nsga3 --workers 2", "no effect"),
    ],
)
def test_a_study_that_cannot_work_is_refused(compare, flags, message):
    result = compare(*STUDY, *flags.split())
    assert result.exit_code == 2
    assert message in result.stderr


def test_a_temporary_service_runs_several_at_once(chainplace, monkeypatch):
    started = []

    def until_two_run(client, jobs):
        wait_until(lambda: len(client.get("/v1/jobs", status="running")["items"]) == 2, READY_TIMEOUT_S)
        started.extend(jobs)
        raise KeyboardInterrupt

    monkeypatch.setattr(steps, "follow_all", until_two_run)
    monkeypatch.setattr(
        "signal.signal", lambda *_: None
    )  # the command's handlers must not stay in this process
    result = chainplace(
        "compare",
        "schedule-small",
        "--algorithms",
        "nsga3",
        "--seeds",
        3,
        "--time-limit",
        600,
        "--workers",
        2,
    )
    assert (result.exit_code, len(started)) == (130, 3)

"""Rankings, CSV, correlations and comparisons, on fronts that can be checked on paper and on real ones."""

import csv
import io

import numpy as np
import pytest

from app.api.common.children import Children
from app.services.jobs import analysis
from solvers.datacenter.generator import generate_problem
from solvers.scheduling import OBJECTIVES
from solvers.search.front import Front, Solution
from tests.api.conftest import Worker, new_client, solved

SCHEDULE = {"vms": [{"id": "a"}], "requests": [{"id": "r", "chain": [{"durations_ms": {"a": 1}}]}]}
TWO = ["makespan", "processing_delay"]
FOUR = ["latency", "instances", "max_link_load", "energy_cost"]


def planted(api, rows, problem=SCHEDULE, objectives=TWO, **solver):
    """The id of a schedule job that ended with these values."""
    job = api.call(
        "POST", "/v1/schedule-jobs", problem | {"solver": solver | {"objectives": objectives}}, 202
    )
    solutions = tuple(Solution(dict(zip(objectives, row, strict=True)), b"") for row in rows)
    worker = Worker(api.engine)
    worker.finish(worker.claim(), Front(tuple(map(OBJECTIVES.get, objectives)), solutions, 1, "completed"))
    return job["id"]


@pytest.fixture(scope="module")
def api(new_sqlite):
    """One for all, as its process for comparisons is slow to start. No test leaves a job queued."""
    with new_client(new_sqlite()) as client:
        yield client


@pytest.fixture(params=["chains", "datacenter", "schedule"])
def run(request, api):
    """Solves one problem of each kind."""
    path, body, options = {
        "chains": lambda: ("/v1/jobs", api.read("/v1/examples/nsf"), {"objectives": FOUR}),
        "datacenter": lambda: ("/v1/datacenter-jobs", generate_problem("fat_tree", 6).model_dump(), {}),
        "schedule": lambda: ("/v1/schedule-jobs", api.read("/v1/examples/schedule-small"), {}),
    }[request.param]()
    return lambda **solver: solved(api, body, path, **options | solver)


def test_every_kind_is_analysed(api, run):
    job_ids = [run(seed=1), run(seed=2)]
    job = f"/v1/jobs/{job_ids[0]}"
    front = api.read(f"{job}/front")["solutions"]
    names = list(front[0]["objectives"])
    table = np.array([[*each["objectives"].values()] for each in front])

    download = api.get(f"{job}/front.csv")
    assert download.headers["content-type"] == "text/csv; charset=utf-8"
    header, *rows = csv.reader(io.StringIO(download.text))
    assert header == ["solution_id", *names]
    assert [[name, *map(float, rest)] for name, *rest in rows] == [
        [each["id"], *each["objectives"].values()] for each in front
    ]

    for method in ("topsis", "weighted_sum", "weighted_product", "vikor"):
        preferences = {"method": method, "weights": "entropy"}
        ranked = api.call("POST", f"{job}/rankings", preferences)
        choice = api.call("POST", f"{job}/selections", preferences, 201)
        assert len(ranked["ranking"]) == len(front)
        assert (choice["ranking"], choice["weights"]) == (ranked["ranking"][:10], ranked["weights"])
        assert sum(choice["weights"].values()) == pytest.approx(1)
        assert api.read(f"/v1/selections/{choice['id']}") == choice
        chosen = choice["solution"]["objectives"]
        assert [(each["name"], each["value"], each["best"]) for each in choice["standings"]] == [
            (name, pytest.approx(chosen[name]), best)
            for name, best in zip(names, table.min(axis=0), strict=True)
        ]

    assert api.read(f"{job}/correlations")["solutions"] == len(front)
    comparison = api.call("POST", "/v1/comparisons", {"job_ids": job_ids})
    [summary] = comparison["summary"]
    assert summary["runs"] == 2
    assert 0 < summary["mean"]["hypervolume"] <= 1
    assert (summary["mean"]["weighted_sum_index"] is not None) == (api.read(job)["kind"] == "chains")


def test_a_ranking_keeps_to_the_limits(api):
    path = f"/v1/jobs/{planted(api, [(1, 9), (3, 5), (2, 7), (5, 1)])}/rankings"
    ranked = api.call("POST", path, {"weights": {"makespan": 2}, "limits": {"makespan": {"max": 3}}})
    assert ranked["weights"] == {"makespan": 1, "processing_delay": 0}
    assert [(each["solution_id"], each["score"]) for each in ranked["ranking"]] == [
        ("sol_0", 1),
        ("sol_2", pytest.approx(0.5)),
        ("sol_1", 0),
    ]
    api.refused("POST", path, {"limits": {"makespan": {"max": 0}}}, code="no_solution_within_limits")
    assert list(api.faults(path, {"weights": "entropie"})) == ["/weights"]
    assert list(api.faults(path, {"weights": {"makespan": -1}})) == ["/weights/makespan"]


def test_a_job_keeps_its_problem_without_defaults(api, problem):
    topology_id = api.call("POST", "/v1/topologies", problem["topology"], 201)["id"]
    job = api.submit(problem | {"topology": None, "topology_id": topology_id, "rules": {}})
    api.call("DELETE", f"/v1/topologies/{topology_id}", status=204)
    api.call("POST", f"{job}/cancel")
    kept = api.read(f"{job}/problem")
    assert kept.keys() == problem.keys() | {"kind"}
    assert (kept["topology"], kept["vnfs"]) == (problem["topology"], problem["vnfs"])


def test_correlations_pool_jobs_by_the_names_of_objectives(api):
    names = [*TWO, "spare_capacity"]
    rows = np.array([(1, 2, 9), (2, 5, 4), (3, 6, 3), (4, 9, 1)])
    path = f"/v1/jobs/{planted(api, rows, objectives=names)}/correlations"
    other = planted(api, rows[:, ::-1], objectives=names[::-1])
    pooled = api.read(path, pool=[other])
    assert (pooled["objectives"], pooled["solutions"]) == (names, 8)
    assert np.array(pooled["matrix"]) == pytest.approx(np.corrcoef(rows.T))
    assert [{each["name"], each["represented_by"]} for each in pooled["redundant"]] == [set(TWO)]
    assert api.read(path, threshold=1)["reduced"] == names
    for name, value in [
        ("threshold", 0),
        ("threshold", "nan"),
        ("pool", "job_1"),
        ("pool", [other, other]),
        ("pool", ["\x00", other]),
    ]:
        assert api.refused("GET", path, params={name: value})["errors"][0]["parameter"] == name


def test_jobs_that_differ_only_in_seed_are_one_contender(api):
    good = [planted(api, [(0, 4), (4, 0)], seed=seed, population_size=8) for seed in (1, 2)]
    poor = [planted(api, [(1, 4), (4, 1)], seed=seed, population_size=12) for seed in (1, 2)]
    good.append(planted(api, [(4, 0), (0, 4)], objectives=TWO[::-1], seed=3, population_size=8))
    spelled_out = SCHEDULE | {"links": [], "vms": [{"id": "a", "vnfs": None}]}
    other = planted(api, [(0, 4)], spelled_out, algorithm="first_fit")
    comparison = api.call("POST", "/v1/comparisons", {"job_ids": [*poor, *good, other]})
    assert [(each["label"], each["job_ids"]) for each in comparison["contenders"]] == [
        ("nsga3 population_size=12", poor),
        ("nsga3 population_size=8", good),
        ("first_fit", [other]),
    ]
    assert [each["mean"]["epsilon_additive"] for each in comparison["summary"]] == [0.25, 0, 1]
    assert [pair["a12"] for pair in comparison["statistics"]["hypervolume"]["pairs"]] == [0]


def test_jobs_that_cannot_be_compared_are_named(api, problem):
    first = planted(api, [(1, 1)], seed=1)
    misfits = {
        "there is no job": "job_1",
        "named twice": first,
        "must share their objectives": planted(api, [(1,)], objectives=["makespan"]),
        "differ in vms": planted(api, [(1, 1)], SCHEDULE | {"vms": [{"id": "a"}, {"id": "b"}]}),
        "with the seed 1": planted(api, [(1, 1)], seed=1),
        "is a chains job": solved(api, problem),
    }
    for cause, job_id in misfits.items():
        assert cause in api.faults("/v1/comparisons", {"job_ids": [first, job_id]})["/job_ids/1"]
    queued = api.call("POST", "/v1/schedule-jobs", SCHEDULE | {"solver": {"objectives": TWO}}, 202)["id"]
    refusal = api.refused(
        "POST", "/v1/comparisons", {"job_ids": [first, queued]}, status=409, code="front_not_ready"
    )
    api.call("POST", f"/v1/jobs/{queued}/cancel")
    assert queued in refusal["detail"]


def test_a_comparison_is_bounded(api, monkeypatch):
    for count in (1, 201):
        assert list(api.faults("/v1/comparisons", {"job_ids": ["job_1"] * count})) == ["/job_ids"]
    body = {"job_ids": [planted(api, [(0, 1), (1, 0)], population_size=size) for size in (8, 12)]}

    async def in_this_process(_children, function, *arguments):
        return function(api.app.state.context, *arguments)

    monkeypatch.setattr(Children, "call", in_this_process)  # where the limits below are set
    monkeypatch.setattr(analysis, "MOST_CONFIGURATIONS", 1)
    assert "2 different sets" in api.refused("POST", "/v1/comparisons", body, code="limit_exceeded")["detail"]
    monkeypatch.setattr(analysis, "MOST_ANALYSED_SOLUTIONS", 3)
    assert "4 solutions" in api.refused("POST", "/v1/comparisons", body, code="limit_exceeded")["detail"]

"""Sums, limits, headroom and weights, from a job to its deployment and its re-plan."""

import csv
import io
import random
from dataclasses import replace

import pytest
from sqlalchemy import update

from app.settings import Settings
from app.store import fronts, tables
from solvers.chains.solutions.expand import throughputs_of
from tests.api.conftest import Worker
from tests.api.deploying import choose, conflict, deploy, on_stored, request, two_sites
from tests.chains.goals import limited, minimised, with_goals
from tests.chains.random_problems import random_problem
from workers.run import run_job

BILL = {"bill": {"license_cost": 1, "latency": 2}}


@pytest.fixture
def api(start_api):
    return start_api()


def run(api, body, **solver):
    job = api.submit(body, **{"max_evaluations": 60, "seed": 1} | solver)
    Worker(api.engine).run()
    return job


def codes(holder):
    return [warning["code"] for warning in holder["warnings"]]


def test_bad_goals_are_refused_with_a_pointer(api):
    body = on_stored(api, two_sites())
    goals = {
        "custom_objectives": {"a/b": {"throughput": 1}, "hops": {"cpu": 1}},
        "limits": {"latncy": {"max": 1}, "migrations": {"max": 1}},
    }
    pointers = {"/custom_objectives/a~1b/throughput", "/custom_objectives/hops"}
    pointers |= {"/limits/latncy", "/limits/migrations"}
    assert api.faults("/v1/jobs", body | goals).keys() == pointers
    placement = {"instances": [], "routes": []}
    assert api.faults("/v1/evaluations", body | goals | {"placement": placement}).keys() == pointers
    assert "/solver/weights/bil" in api.faults("/v1/jobs", body | {"solver": {"weights": {"bil": 1}}})


def test_custom_names_serve_everywhere_and_stay_text(api):
    headings = {
        "=1+1": "'=1+1",
        "'=1+1": "''=1+1",
        " @x": "' @x",
        "a;-1": "a;'-1",
        "solution_id": "'solution_id",
        'Köln, "€"\r\nX': 'Köln, "€"\r\nX',
    }
    names = list(headings)
    body = two_sites() | {"custom_objectives": dict.fromkeys(names, BILL["bill"])}
    jobs = [run(api, body, objectives=names, seed=seed) for seed in (1, 2)]
    ids = [job.rpartition("/")[2] for job in jobs]
    header, row = csv.reader(io.StringIO(api.get(f"{jobs[0]}/front.csv").text, newline=""))
    assert (header, row) == (["solution_id", *headings.values()], ["sol_0", *["11.0"] * len(names)])
    assert all(0 < each["bound"] <= 11 for each in api.read(f"{jobs[0]}/front")["objectives"])
    preferences = {"weights": {names[0]: 1}, "limits": {names[-1]: {"max": 11}}}
    assert api.call("POST", f"{jobs[0]}/selections", preferences, 201)["weights"][names[0]] == 1
    assert api.read(f"{jobs[0]}/correlations", pool=ids[1])["objectives"] == names
    assert api.call("POST", "/v1/comparisons", {"job_ids": ids})["objectives"] == names
    model = api.get(f"{jobs[0]}/mps", params={"objective": names[-1]})
    assert "ENDATA" in model.text
    assert model.headers["content-disposition"] == f'attachment; filename="{ids[0]}-K_ln_______X.mps"'
    assert "Köln" not in api.get("/metrics").text

    body["custom_objectives"]["=1+1"] = {"hops": 1}
    pool = {"pool": run(api, body, objectives=names).rpartition("/")[2]}
    assert "'=1+1' is hops in" in api.refused("GET", f"{jobs[0]}/correlations", params=pool)["detail"]


def test_a_job_warns_of_prices_that_it_ignores(api):
    body = two_sites(deploy_cost=7)
    assert codes(api.read(api.submit(body))) == ["unused_prices"]
    assert codes(api.read(api.submit(body, weights={"total_cost": 1}))) == []


def test_a_limit_that_nothing_keeps_fails_the_job_once(api):
    body = two_sites() | {"requests": [request("r", slo_penalty=9)], "limits": {"total_cost": {"max": 0.5}}}
    path = api.submit(body, max_evaluations=30)
    run_job(api.engine, Settings(threads=1), path.rpartition("/")[2])
    job = api.read(path)
    assert (job["status"], job["attempts"], job["error"]["code"]) == (
        "failed",
        1,
        "no_placement_within_limits",
    )
    assert job["error"]["detail"].startswith("no placement was found that keeps 'total_cost' within")


@pytest.mark.parametrize("stored_throughputs", [True, False])
def test_a_choice_that_serves_less_says_so(api, stored_throughputs):
    """The line takes one request: the larger needs a firewall, and the other has 2% less."""
    body = two_sites(capacity_mbps=100)
    body["requests"] = [request("large", bandwidth_mbps=100), request("small", (), bandwidth_mbps=98)]
    job = run(api, body, objectives=["license_cost", "throughput"], max_evaluations=200)
    if not stored_throughputs:
        with api.engine.begin() as connection:
            connection.execute(update(tables.solutions).values(throughput=None))
    plain = api.call("POST", f"{job}/selections", {}, 201)
    assert (plain["solution"]["objectives"]["throughput"], plain["warnings"]) == (
        pytest.approx(100 / 198),
        [],
    )
    for preferences in ({"weights": {"license_cost": 1}}, {"limits": {"license_cost": {"max": 0}}}):
        cheap = api.call("POST", f"{job}/selections", preferences, 201)
        (warning,) = cheap["warnings"]
        assert (warning["code"], warning["solution_id"]) == ("serves_less", plain["solution_id"])
        assert f"{plain['solution_id']} serves 50.51%" in warning["detail"]
        assert api.read(f"/v1/selections/{cheap['id']}") == cheap
        assert api.call("POST", f"{job}/rankings", preferences)["warnings"] == [warning]


def test_a_refused_selection_points_to_the_jobs_limits(api):
    path = run(api, two_sites(), objectives=["latency", "throughput"]) + "/selections"
    for limits, advised in (({"latency": {"max": 1}}, True), ({"throughput": {"max": 0.5}}, False)):
        refusal = api.refused("POST", path, {"limits": limits}, code="no_solution_within_limits")
        assert ("`limits` on a job" in refusal["detail"]) == advised


def test_a_replan_inherits_goals_unless_it_gives_its_own(api):
    goals = {"custom_objectives": BILL, "limits": {"bill": {"max": 50}}}
    weights = {"bill": 3, "hops": 1}
    choice = choose(api, on_stored(api, two_sites()) | goals, objectives=None, weights=weights)
    replan = {"replaces": deploy(api, choice)["id"]}
    assert goals.items() <= api.read(api.submit(replan) + "/problem").items()
    for solver, expected in (
        ({}, weights),
        ({"weights": None}, None),
        ({"weights": {"cpu": 1}}, {"cpu": 1}),
        ({"objectives": ["hops", "cpu"]}, {"hops": 1}),
        ({"objectives": ["cpu"]}, None),
    ):
        assert api.read(api.submit(replan, **solver))["solver"]["weights"] == expected
    without_sums = replan | {"custom_objectives": {}}
    assert "at /limits/bill" in api.faults("/v1/jobs", without_sums)["/replaces"]
    assert "a weight for 'bill'" in api.faults("/v1/jobs", without_sums | {"limits": {}})["/replaces"]


def test_goals_that_name_migrations_hold_in_the_next_replan(api):
    first = deploy(api, choose(api, on_stored(api, two_sites())))
    goals = {"custom_objectives": {"churn": {"migrations": 5}}, "limits": {"churn": {"max": 5}}}
    second = deploy(api, choose(api, {"replaces": first["id"]} | goals, weights={"migrations": 1}))
    third = choose(api, {"replaces": second["id"], "unavailable": {"servers": ["sa"]}})
    assert (third["weights"]["migrations"], third["solution"]["objectives"]["churn"]) == (1, 5)


def test_only_a_new_region_makes_a_request_changed(api):
    body = on_stored(api, two_sites())
    replan = {"replaces": deploy(api, choose(api, body))["id"]}
    for region, changed in (({}, []), ({"zone": "eu"}, ["r"])):
        job = api.submit(replan | {"changed_requests": [request("r", route_where=region)]})
        assert api.read(f"{job}/problem")["previous"].get("changed", []) == changed


def test_deploying_keeps_the_headroom_beside_later_deployments(api):
    body = on_stored(api, two_sites(cpu=10, capacity_mbps=25))
    careful = choose(api, body | {"rules": {"max_link_utilization": 0.6, "max_server_utilization": 0.7}})
    deploy(api, choose(api, body))
    refusal = conflict(api, careful, "capacity_conflict")
    assert [each["free"] for each in refusal["shortfalls"]] == pytest.approx([3, 5])
    assert "3 free if it is to keep 30% as headroom" in refusal["detail"]
    deploy(api, choose(api, body))


def test_a_lease_is_paid_once_and_falls_to_whoever_is_left(api):
    problem = two_sites(cpu=12, deploy_cost=100) | {"requests": [request("r", bandwidth_mbps=0)]}
    problem["topology"]["nodes"][0]["deploy_cost"] = 30
    del problem["topology"]["servers"][1]
    body = on_stored(api, problem)
    payer = deploy(api, choose(api, body))
    choices = [choose(api, body | {"limits": {"total_cost": {"max": most}}}) for most in (500, 50)]
    assert [each["solution"]["objectives"]["total_cost"] for each in choices] == [0, 0]
    rider = deploy(api, choices[0])
    assert payer["warnings"] == rider["warnings"] == []

    api.call("DELETE", f"/v1/deployments/{payer['id']}", status=204)
    (warning,) = api.read(f"/v1/deployments/{rider['id']}")["warnings"]
    assert "link 'ab' (100), server 'sa' (1), site 'a' (30)" in warning["detail"]
    assert "costs 131 more" in warning["detail"]
    api.call("DELETE", f"/v1/deployments/{rider['id']}", status=204)
    assert "'total_cost' is 131, but its limit is 50" in conflict(api, choices[1], "limit_conflict")["detail"]
    assert codes(deploy(api, choices[0])) == ["unshared_costs"]


@pytest.mark.parametrize("seed", range(20))
def test_goals_hold_from_a_job_to_the_evaluation_of_its_replan(api, seed):
    draw = random.Random(seed)
    problem = with_goals(random_problem(seed), draw)
    for each in problem.requests:
        each.slo_penalty = None  # so that rejecting keeps any limit
    problem = limited(problem, draw)
    weights = dict.fromkeys(draw.sample(minimised(problem), 2), 1) if seed % 2 else None
    job = run(api, on_stored(api, problem.model_dump(exclude_defaults=True)), weights=weights)
    replan = {}
    for _ in range(2):
        choice = api.call("POST", f"{job}/selections", {}, 201)
        solution = choice["solution"]
        values = solution["objectives"]
        assert problem.custom_objectives.keys() <= values.keys()
        assert all(values[name] <= limit.max * (1 + 1e-6) + 1e-6 for name, limit in problem.limits.items())
        front = [api.read(f"{job}/solutions/{each['id']}") for each in api.read(f"{job}/front")["solutions"]]
        serves_less = values["throughput"] < 0.995 * max(each["objectives"]["throughput"] for each in front)
        assert codes(choice) == ["serves_less"] * serves_less
        assert {name for name, each in choice["weights"].items() if each} == set(weights or choice["weights"])
        assert weights or not serves_less
        job_id = choice["job_id"]
        with api.engine.connect() as connection:
            bare = [replace(each, objectives={}) for each in fronts.get_solutions(connection, job_id)]
        worked_out = throughputs_of(api.app.state.context.problem_of(job_id, "chains"), bare)
        assert worked_out == pytest.approx([each["objectives"]["throughput"] for each in front])
        if replan:
            verdict = api.call("POST", "/v1/evaluations", replan | {"placement": solution["placement"]})
            assert (verdict["violations"], verdict["objectives"]) == ([], values)
        deployment = deploy(api, choice)
        crossed = {
            link for route in solution["placement"]["routes"] for part in route["segments"] for link in part
        }
        assert {channel["link"] for channel in deployment["reserved"]["channels"]} == crossed
        api.read(f"/v1/deployments/{deployment['id']}/export", format="kubernetes")
        if not replan:
            down = {"nodes": [draw.choice(problem.topology.nodes).id]}
            replan = {"replaces": deployment["id"], "unavailable": down}
            job = run(api, replan)

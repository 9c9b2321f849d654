from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import func, select

from app.services.deployments import deploy as deploy_call
from app.services.deployments import pick
from app.store import jobs, retention, tables
from tests.api.deploying import deployed_ids, hosts, request, two_sites
from tests.api.deployments.calling import PATH, adding, body, cpu, deploy, refused, served, sites


def rows(api, table):
    with api.engine.connect() as connection:
        return connection.scalar(select(func.count()).select_from(table))


def test_a_job_and_a_selection_stand_behind_each_call(working):
    first = deploy(working, sites(working))
    second = deploy(working, adding(first, "more"))
    assert working.read(f"{PATH}/{second['id']}") == second
    assert (second["replaces"], second["status"], hosts(second)) == (first["id"], "active", ["sa", "sb"])
    assert [each["server"] for each in second["changes"]["start"]] == ["sb"]
    job = working.read(f"/v1/jobs/{second['job_id']}")
    assert (job["priority"], job["solver"]["time_limit_s"]) == ("urgent", 1)
    assert job["stop_reason"] in ("completed", "no_gain")
    solution = working.read(f"/v1/selections/{second['selection_id']}")["solution"]
    assert (solution["placement"], solution["objectives"]["license_cost"]) == (second["placement"], 3)
    assert [each["id"] for each in working.read(f"/v1/jobs/{job['id']}/problem")["requests"]] == ["r", "more"]
    assert rows(working, tables.job_excerpts) == 1


def test_callers_at_once_all_succeed_on_one_lineage_and_on_one_topology(working):
    plan = sites(working, cpu=28)
    first = deploy(working, plan)
    plans = [adding(first, f"added{n}") for n in range(7)] + [plan] * 6
    with ThreadPoolExecutor(len(plans)) as pool:
        list(pool.map(lambda each: deploy(working, each), plans))
    assert cpu(working, plan) == [28, 28]
    assert (len(deployed_ids(working)), rows(working, tables.turns)) == (7, 0)


def test_what_does_not_fit_reserves_nothing_unless_partial(working):
    plan = sites(working)
    first = deploy(working, plan)
    [rejected] = refused(working, adding(first, "x", "y"), "does_not_fit")["rejected"]
    assert (rejected["request"] in "xy", rejected["reason"]) == (True, "no_server_capacity")
    assert (cpu(working, plan), deployed_ids(working)) == ([4, 0], [first["id"]])
    second = deploy(working, adding(first, "x", "y"), partial=True)
    assert (len(served(second)), len(second["placement"]["rejected"])) == (2, 1)
    assert (
        len(served(deploy(working, adding(first, "plain", chain=[])))) == 3
    )  # the old rejection is not this call's


@pytest.mark.parametrize("keep_existing", [True, False])
def test_a_larger_newcomer_displaces_nothing_that_runs_even_after_a_failure(working, keep_existing):
    plan = sites(working) | {"requests": [request("r", bandwidth_mbps=1)]}
    first = deploy(working, plan)
    failover = adding(first, "large") | {"unavailable": {"servers": ["sa"]}, "keep_existing": keep_existing}
    assert [each["request"] for each in refused(working, failover, "does_not_fit")["rejected"]] == ["large"]
    assert served(deploy(working, failover, partial=True)) == ["r"]


def test_a_request_that_a_failure_leaves_no_place_is_withdrawn_and_comes_back(working):
    first = deploy(working, sites(working) | {"requests": [request("r"), request("s")]})
    failed = deploy(working, {"replaces": first["id"], "unavailable": {"servers": ["sb"]}})
    assert (len(served(failed)), len(failed["changes"]["withdraw"])) == (1, 1)
    assert served(deploy(working, adding(first))) == ["r", "s"]


def test_a_change_that_does_not_fit_leaves_its_request_running(working):
    first = deploy(working, sites(working))
    change = adding(first, "new") | {"changed_requests": [request("r", bandwidth_mbps=99)]}
    assert refused(working, change, "does_not_fit")["rejected"][0]["request"] == "r"
    second = deploy(working, change, partial=True)
    assert (served(second), [each["code"] for each in second["warnings"]]) == (
        ["r", "new"],
        ["change_not_made"],
    )
    assert refused(
        working, {"replaces": second["id"], "rules": {"max_server_utilization": 0.5}}, "does_not_fit"
    )


def test_only_edits_follow_a_lineage(working):
    first = deploy(working, sites(working, cpu=8))
    second = deploy(working, adding(first, "x"))
    assert second["id"] in refused(working, adding(first, "y") | {"limits": {}}, "stale_plan")["detail"]
    third = deploy(working, {"replaces": first["id"], "removed_requests": ["r"], "unavailable": {}})
    assert (third["replaces"], served(third)) == (second["id"], ["x"])
    working.call("DELETE", f"{PATH}/{third['id']}", status=204)
    assert list(working.faults(PATH, body(adding(first, "y")))) == ["/plan/replaces"]
    assert rows(working, tables.former_deployments) == 0


def test_a_key_makes_one_change_however_often_and_late_it_comes(working):
    first = deploy(working, sites(working, cpu=12))
    key = {"Idempotency-Key": "once"}
    with ThreadPoolExecutor(4) as pool:
        [made] = set(pool.map(lambda _: deploy(working, adding(first, "x"), key)["id"], range(4)))
    later = deploy(working, adding(first, "y"))
    assert (later["replaces"], deploy(working, adding(first, "x"), key)) == (made, later)
    working.refused("POST", PATH, body(adding(first, "z")), code="idempotency_key_reused", headers=key)


def test_a_long_lineage_keeps_few_jobs_but_all_that_users_submitted(working, monkeypatch):
    monkeypatch.setattr(retention, "KEPT_CALL_JOBS", 2)
    plan = sites(working)
    own, first = working.submit(plan, algorithm="greedy"), deploy(working, plan)
    for number in range(6):
        deploy(working, adding(first, f"x{number}", chain=[]))
    assert rows(working, tables.jobs) == rows(working, tables.job_problems) == 1 + 2 + 2
    assert working.read(own)["status"] == "succeeded"


def test_nothing_is_reserved_for_a_caller_who_leaves_at_the_last_moment(working, monkeypatch):
    def leaving(context, job, *arguments, **options):
        with context.engine.begin() as connection:
            jobs.close_call(connection, job.id)
        return prepare(context, job, *arguments, **options)

    prepare = pick.prepare_rollout
    monkeypatch.setattr(pick, "prepare_rollout", leaving)
    refused(working, sites(working), "caller_left")
    assert (deployed_ids(working), rows(working, tables.selections)) == ([], 0)


def test_a_call_that_no_worker_takes_gives_up_and_cancels_its_job(api, monkeypatch):
    monkeypatch.setattr(deploy_call, "MOST_QUEUED_S", 0)
    api.refused("POST", PATH, body(sites(api)), status=503, code="busy")
    assert [job["status"] for job in api.read("/v1/jobs")["items"]] == ["cancelled"]


def test_bad_input_is_refused_at_its_place_before_any_search(working):
    plan = sites(working)
    first = deploy(working, plan)
    for pointer, sent in [
        ("/selection_id", {}),
        ("/selection_id", body(plan, selection_id="sel_1")),
        ("", {"selection_id": "sel_1", "partial": True}),
        ("/hold", body(plan, hold=True)),
        ("/hold", {"selection_id": first["selection_id"], "hold": True}),
        ("/plan/topology", body(two_sites())),
        ("/plan/solver/time_limit_s", body(plan | {"solver": {"time_limit_s": 31}})),
        ("/plan/solver/patience", body(plan | {"solver": {"patience": 3, "population_size": 8}})),
        ("/selection/weights/speed", body(plan, selection={"weights": {"speed": 1}})),
        ("/selection/weights/license_cost", body(plan | {"solver": {"objectives": ["cpu"]}})),
        ("/plan/added_requests/0/id", body(adding(first, "r"))),
        ("/plan/added_requests/0/chain/0", body(adding(first, "x", chain=["nat"]))),
        ("/plan/removed_requests", body(adding(first) | {"removed_requests": ["r"]})),
    ]:
        assert list(working.faults(PATH, sent)) == [pointer]
    assert rows(working, tables.jobs) == 1

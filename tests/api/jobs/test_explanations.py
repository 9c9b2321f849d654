"""Bottlenecks and alternatives of a job's solution."""

from urllib.parse import quote

import pytest

from solvers.datacenter.generator import generate_problem
from tests.api.conftest import new_client, solved
from tests.api.deploying import choose, deploy, on_stored, request, two_sites
from tests.chains.explanations.buying import buy


@pytest.fixture(scope="module")
def api(new_sqlite):
    """Shared, as each API starts a child process for these calls."""
    with new_client(new_sqlite()) as client:
        yield client


def path_of(choice):
    return f"/v1/jobs/{choice['job_id']}/solutions/{choice['solution']['id']}"


def test_a_cut_list_keeps_what_blocks(api):
    body = two_sites(capacity_mbps=25) | {"requests": [request("r"), request("big", bandwidth_mbps=30)]}
    path = f"{path_of(choose(api, body))}/bottlenecks"
    link = {"kind": "link", "id": "ab", "utilization": 0.4, "blocks": ["big"]}
    assert api.read(path) == {
        "items": [{"kind": "server", "id": "sa", "utilization": 1, "blocks": []}, link],
        "total": 2,
    }
    assert api.read(path, limit=1) == {"items": [link], "total": 2}
    api.refused("GET", path, params={"limit": 0})


def test_a_job_is_judged_by_the_reservations_that_it_saw(api):
    body = on_stored(api, two_sites(capacity_mbps=100))
    rival = deploy(api, choose(api, body))
    path = path_of(choose(api, body))
    api.call("DELETE", f"/v1/deployments/{rival['id']}", status=204)
    shares = {item["id"]: item["utilization"] for item in api.read(f"{path}/bottlenecks")["items"]}
    assert shares == {"sa": 1, "sb": 1, "ab": 0.2}
    [other] = api.read(f"{path}/instances/i0/alternatives")["items"]
    assert (other["server"], other["changes"], other["violations"][0]["code"]) == (
        "sa",
        None,
        "server_capacity",
    )


def test_buying_the_shopping_list_beside_a_deployment_lets_all_in(api):
    problem = two_sites(capacity_mbps=15)
    body = on_stored(api, problem)
    deploy(api, choose(api, body))
    body["requests"] = [request("late", ["fw", "fw"])]
    body["rules"] = {"distinct_instances": True}
    found = api.read(f"{path_of(choose(api, body))}/shopping-list")
    assert sorted((item["kind"], item["more"], item["admits"]) for item in found["items"]) == [
        ("link", 5, ["late"]),
        ("server", 4, ["late"]),
    ]
    larger = buy(problem, found["items"])["topology"]
    api.call(
        "PATCH",
        f"/v1/topologies/{body['topology_id']}",
        {name: larger[name] for name in ("servers", "links")},
    )
    assert api.call("POST", "/v1/evaluations", body | {"placement": found["placement"]})["valid"]
    assert deploy(api, choose(api, body))["placement"]["rejected"] == []


def test_a_replan_counts_migrations(api):
    old = deploy(api, choose(api, on_stored(api, two_sites())))
    [other] = api.read(f"{path_of(choose(api, {'replaces': old['id']}))}/instances/i0/alternatives")["items"]
    assert (other["changes"]["migrations"], other["changes"]["license_cost"], other["violations"]) == (
        1,
        1,
        [],
    )


def test_an_instance_id_is_any_text(api):
    path = path_of(choose(api, two_sites()))
    for name in ("a/b", "50% of ü?", "%2F", "x/alternatives", "two\nlines"):
        # The test client decodes a path twice.
        sent = quote(name.replace("%", "%25"), safe="")
        refusal = api.refused("GET", f"{path}/instances/{sent}/alternatives", status=404, code="not_found")
        assert refusal["detail"] == f"there is no instance {name!r}"


def test_what_can_not_be_explained_is_refused(api):
    other_kind = solved(api, generate_problem("fat_tree", 4).model_dump(), "/v1/datacenter-jobs")
    job = choose(api, two_sites())["job_id"]
    queued = api.submit(two_sites())
    for ending in ("bottlenecks", "instances/i0/alternatives"):
        api.refused("GET", f"/v1/jobs/job_none/solutions/0/{ending}", status=404, code="not_found")
        api.refused("GET", f"/v1/jobs/{job}/solutions/none/{ending}", status=404, code="not_found")
        api.refused("GET", f"{queued}/solutions/0/{ending}", status=409, code="front_not_ready")
        api.refused("GET", f"/v1/jobs/{other_kind}/solutions/0/{ending}", status=409, code="not_explainable")
    api.post(f"{queued}/cancel").raise_for_status()  # or the next test's worker would take it

"""Deploying from the page does no harm, whatever other tabs and callers do meanwhile."""

import json
import re

from playwright.sync_api import expect

from tests.api.deploying import request, two_sites
from tests.web.visitor import file

OTHER_REQUESTS = file("other.csv", "id,from,to,bandwidth,chain\nother,a,b,1,fw\n")
CHEAPEST = {"objectives": ["license_cost"], "time_limit_s": 0.2}


def deployments(visitor, topology_id):
    return visitor.api.get("/deployments", params={"topology_id": topology_id}).json()["items"]


def deployed(visitor, body, name=None):
    topology_id = visitor.post("/topologies", body["topology"])["id"]
    plan = body | {"topology": None, "topology_id": topology_id, "solver": CHEAPEST}
    return visitor.post("/deployments", {"plan": plan, "name": name, "partial": True})


def test_a_stale_undo_leaves_the_confirmed_deployment(visitor):
    visitor.expected_refusals = {404, 409}
    running = deployed(visitor, two_sites())
    held = visitor.post("/deployments", {"plan": {"replaces": running["id"]}, "hold": True})
    visitor.open(f"/networks/{running['topology_id']}")

    def confirm_elsewhere(dialog):
        visitor.post(f"/deployments/{held['id']}/confirm")
        dialog.accept()

    visitor.page.once("dialog", confirm_elsewhere)
    visitor.button("Undo").click()
    expect(visitor.alert).to_contain_text("is active, not pending")
    expect(visitor.button("Undo")).to_be_hidden()
    assert visitor.api.get(f"/deployments/{held['id']}").json()["status"] == "active"


def test_a_job_is_deployed_once_from_a_stale_tab_after_a_lost_answer_and_after_a_replan(visitor):
    page = visitor.page
    visitor.expected_refusals = {409, 502}
    visitor.solve(two_sites(cpu=64) | {"solver": CHEAPEST})
    topology_id = visitor.api.get(visitor.job).json()["topology_id"]

    def lose_the_answer(route):
        route.fetch()
        route.fulfill(status=502)

    page.route("**/v1/deployments?*", lambda route: route.fulfill(json={"items": [], "next_cursor": None}))
    page.route("**/v1/deployments", lose_the_answer, times=1)
    visitor.button("Deploy").click()
    expect(visitor.alert).to_contain_text("does not answer")
    visitor.button("Deploy").click()
    expect(visitor.alert).to_contain_text("this job is deployed already")
    [first] = deployments(visitor, topology_id)

    second = visitor.post("/deployments", {"plan": {"replaces": first["id"]}})
    with page.expect_response("**/v1/deployments") as answer:
        visitor.button("Deploy").click()
    assert answer.value.status == 409
    page.unroute_all()
    expect(visitor.plan).to_contain_text(f"now runs from another job, as {second['id']}")
    expect(visitor.button("Deploy")).to_be_hidden()
    visitor.button("Search here").click()
    expect(visitor.alert.first).to_contain_text("whose changes a plan from this one would undo")
    assert [each["id"] for each in deployments(visitor, topology_id)] == [second["id"]]


def test_a_job_and_the_one_aimed_from_it_are_one_workload_and_a_part_that_is_up_again_is_used(visitor):
    body = two_sites(cpu=64) | {"solver": CHEAPEST}
    body["topology_id"] = visitor.post("/topologies", body.pop("topology"))["id"]
    network = f"/topologies/{body['topology_id']}"
    visitor.api.patch(network, json={"mark_down": {"servers": ["sa"]}})
    visitor.solve(body, "first")
    first = visitor.job
    visitor.api.patch(network, json={"mark_up": {"servers": ["sa"]}})
    visitor.button("Search here").click()
    expect(visitor.page.get_by_role("heading", level=1)).to_have_text("first, aimed")
    assert visitor.shown()["placement"]["instances"][0]["server"] == "sa"
    visitor.button("Deploy").click()
    expect(visitor.plan).to_contain_text("is deployed as")
    visitor.api.patch(network, json={"mark_down": {"servers": ["sa"]}})
    expect(visitor.plan).to_contain_text("It uses a part that is down")
    visitor.open(first)
    expect(visitor.plan).to_contain_text("This workload now runs from another job")
    expect(visitor.button("Deploy")).to_be_hidden()


def test_a_replan_of_a_released_deployment_goes_on_as_a_first_plan(visitor):
    first = deployed(visitor, two_sites())
    job = visitor.post("/jobs", {"replaces": first["id"], "keep_existing": True, "solver": CHEAPEST})
    visitor.api.delete(f"/deployments/{first['id']}")
    visitor.open(f"/jobs/{job['id']}")
    visitor.shown()
    expect(visitor.page.get_by_role("group", name="Settings")).to_contain_text("moving only what has to")
    expect(visitor.plan).to_contain_text("re-plans was released")
    visitor.page.get_by_role("link", name="Open in the form").click()
    visitor.start()
    visitor.button("Deploy").click(timeout=visitor.patience_ms)
    expect(visitor.plan).to_contain_text("is deployed as")


def test_a_search_from_a_replan_of_a_released_deployment_is_a_first_plan(visitor):
    first = deployed(visitor, two_sites())
    job = visitor.post("/jobs", {"name": "next", "replaces": first["id"], "solver": CHEAPEST})
    visitor.api.delete(f"/deployments/{first['id']}")
    visitor.open(f"/jobs/{job['id']}")
    visitor.shown()
    visitor.button("Search here").click()
    expect(visitor.page.get_by_role("heading", level=1)).to_have_text("next, aimed")
    assert "previous" not in visitor.problem()


def test_other_requests_in_the_form_are_the_same_workload_and_keep_its_outage(visitor):
    visitor.solve(two_sites(cpu=64) | {"unavailable": {"servers": ["sa"]}, "solver": CHEAPEST})
    first = visitor.job
    visitor.page.get_by_role("link", name="Open in the form").click()
    expect(visitor.page.get_by_text("only one of the two jobs can be deployed")).to_be_visible()
    visitor.start(**{"Requests file": OTHER_REQUESTS})
    assert visitor.problem()["unavailable"] == {"servers": ["sa"]}
    visitor.button("Deploy").click()
    expect(visitor.plan).to_contain_text("is deployed as")
    visitor.open(first)
    expect(visitor.plan).to_contain_text("This workload now runs from another job")


def test_a_job_that_was_replanned_opens_in_the_form_for_another_workload_only(visitor):
    first = deployed(visitor, two_sites(cpu=64))
    visitor.post("/deployments", {"plan": {"replaces": first["id"]}})
    visitor.open(f"/jobs/{first['job_id']}")
    visitor.page.get_by_role("link", name="Open in the form").click()
    expect(visitor.page.get_by_role("link", name="Continue from the job that runs")).to_be_visible()
    visitor.assert_accessible()
    visitor.start(**{"Requests file": OTHER_REQUESTS})
    expect(visitor.alert).to_contain_text("whose changes a plan from this one would undo")
    visitor.page.get_by_label("This is the earlier job's workload").uncheck()
    visitor.start()
    visitor.button("Deploy").click(timeout=visitor.patience_ms)
    expect(visitor.plan).to_contain_text("is deployed as")
    assert len(deployments(visitor, first["topology_id"])) == 2


def test_a_server_at_a_node_that_is_down_is_said_to_stay_down(visitor):
    topology_id = visitor.post("/topologies", two_sites()["topology"])["id"]
    visitor.api.patch(f"/topologies/{topology_id}", json={"mark_down": {"nodes": ["a"]}})
    visitor.open(f"/networks/{topology_id}")
    visitor.page.get_by_role("checkbox", name="sa").check()
    visitor.button("Mark as up").click()
    expect(visitor.alert).to_contain_text("Still down, with their node or risk group: server sa")


def test_nothing_can_be_pressed_before_the_ranking(visitor):
    held_back = []
    visitor.page.route("**/rankings", lambda route: held_back.append(route))
    with visitor.page.expect_request("**/rankings", timeout=visitor.patience_ms):
        visitor.submit(two_sites() | {"solver": CHEAPEST})
    expect(visitor.plan).to_contain_text("Ranking the solutions")
    expect(visitor.plan.get_by_role("button")).to_have_count(0)
    held_back[0].continue_()
    expect(visitor.button("Deploy")).to_be_visible()


def test_parts_stay_down_through_replans_until_they_are_marked_up(visitor):
    page = visitor.page
    body = two_sites()
    body["topology"]["servers"] += [
        {"id": name, "node": "b", "resources": {"cpu": 4}, "license_cost": cost}
        for name, cost in (("sc", 3), ("sd", 4))
    ]
    first = deployed(visitor, body, "web")
    network = f"/networks/{first['topology_id']}"

    def take_down_and_replan(*servers):
        visitor.open(network)
        for name in servers:
            page.get_by_role("checkbox", name=name).check()
        visitor.button("Mark as down").click()
        expect(visitor.region("Deployments")).to_contain_text("web uses a part that is down")
        visitor.button("Re-plan").click()
        visitor.shown()
        changes = [row[1:] for row in visitor.rows()]
        visitor.button("Deploy").click()
        expect(visitor.plan).to_contain_text("is deployed as")
        return changes

    assert take_down_and_replan("sa") == [["1 start", "sb"], ["2 switch", "a → b"], ["4 stop", "sa"]]
    assert take_down_and_replan("sb", "sc")[0] == ["1 start", "sd"]
    expect(page.get_by_role("group", name="Settings")).to_contain_text(
        "Down: server sa, server sb, server sc"
    )
    page.get_by_role("link", name="Its network").click()
    expect(page.get_by_role("group", name="Down")).to_contain_text("No deployment uses them")
    assert {row[0]: row[-1] for row in visitor.rows()} == {"sa": "down", "sb": "down", "sc": "down", "sd": ""}
    assert [node["lines"][-1] for node in visitor.series("network")[0]["data"]] == [
        "server down",
        "2 servers down",
    ]
    visitor.assert_accessible()
    visitor.button("Mark server sb as up").click()
    expect(visitor.button("Mark server sb as up")).to_be_hidden()
    assert visitor.api.get(f"/topologies/{first['topology_id']}").json()["unavailable"]["servers"] == [
        "sa",
        "sc",
    ]


def test_a_replan_keeps_down_what_only_the_deployments_job_took_as_down(visitor):
    first = deployed(visitor, two_sites() | {"unavailable": {"servers": ["sa"]}})
    visitor.open(f"/networks/{first['topology_id']}")
    visitor.button("Re-plan").click()
    assert visitor.problem()["unavailable"] == {"servers": ["sa"]}


def test_a_held_replan_is_called_held_until_it_is_confirmed(visitor):
    first = deployed(visitor, two_sites())
    job = visitor.post("/jobs", {"replaces": first["id"], "solver": CHEAPEST})
    visitor.open(f"/jobs/{job['id']}")
    visitor.button("Hold beside what runs").click()
    expect(visitor.plan).to_contain_text("is held as")
    expect(visitor.plan).not_to_contain_text("is deployed")
    visitor.expected_refusals = {404}
    visitor.page.once("dialog", lambda dialog: dialog.accept())
    visitor.button("Confirm").click()
    expect(visitor.plan).to_contain_text(re.compile(r"is deployed as \w+, and serves 1 of 1 request"))


def test_a_deployments_link_opens_the_plan_that_runs(visitor):
    visitor.solve(
        visitor.example("nsf", objectives=["latency", "instances"], max_evaluations=200), "runner-up"
    )
    second = visitor.ranking()[1]
    visitor.page.get_by_role("button", name="#2").click()
    visitor.expect_shown(second)
    visitor.button("Deploy").click()
    expect(visitor.plan).to_contain_text("is deployed as")
    visitor.page.get_by_role("link", name="Its network").click()
    visitor.region("Deployments").get_by_role("link", name="runner-up").click()
    visitor.expect_shown(second)


def test_a_deployment_that_serves_nothing_says_so(visitor):
    first = deployed(visitor, two_sites())
    visitor.post(
        "/deployments", {"plan": {"replaces": first["id"], "unavailable": {"links": ["ab"]}}, "partial": True}
    )
    visitor.open(f"/networks/{first['topology_id']}")
    expect(visitor.region("Deployments")).to_contain_text("serves nothing, of 1 request")


def test_each_export_is_saved_and_shows_what_to_run(visitor):
    body = two_sites() | {"requests": [request("r", match={"destination": "10.0.0.0/24"})]}
    for number, node in enumerate(body["topology"]["nodes"], 1):
        node |= {"sid": 16000 + number, "router_id": f"10.255.0.{number}"}
    made = deployed(visitor, body)
    visitor.open(f"/jobs/{made['job_id']}")

    def exported(name, **more):
        return visitor.api.get(f"/deployments/{made['id']}/export", params={"format": name} | more).json()

    visitor.option("Options for exports", "namespace").fill("edge")
    expected = exported("kubernetes", namespace="edge")
    assert json.loads(visitor.download("Export for Kubernetes")) == expected["manifest"]
    commands = [
        each.replace("-f -", f"-f {made['id']}-kubernetes.json")
        for each in expected["commands"].values()
        if each
    ]
    expect(visitor.plan.locator("pre")).to_have_text(commands)
    visitor.assert_accessible()

    assert json.loads(visitor.download("Export for segment routing")) == exported("segment_routing")
    assert (
        visitor.download("Save as a file").decode() == exported("segment_routing")["configurations"][0]["frr"]
    )
    assert json.loads(visitor.download("Export for OpenFlow")) == exported("openflow")
    visitor.page.get_by_label("The rules of").select_option(label="b")
    assert (
        visitor.download("Save as a file").decode().splitlines()
        == exported("openflow")["switches"][1]["flows"]
    )

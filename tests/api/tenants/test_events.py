"""Each change leaves an event, and a reader who follows them misses none."""

from datetime import timedelta

from app.store import events
from app.store.columns import now
from tests.api.deployments.calling import PATH
from tests.api.deployments.lines import deploy, flow, replan
from tests.api.tenants.teams import ADMIN, Team


def test_the_life_of_a_deployment(admin):
    bank = admin.tenant("bank")
    first = deploy(bank, topology_id := bank.network_for(), flow("r"))
    assert replan(bank, first, 409, added_requests=[flow("far", ends="ac")])["code"] == "does_not_fit"
    for _ in range(2):
        admin.call("PATCH", f"/v1/topologies/{topology_id}", {"mark_down": {"links": ["ab"]}})
    undone = replan(bank, first, hold=True)
    bank.call("DELETE", f"{PATH}/{undone['id']}", status=204)
    second = replan(bank, first, hold=True)
    for _ in range(2):
        bank.call("POST", f"{PATH}/{second['id']}/confirm")
    admin.call("DELETE", f"{PATH}/{second['id']}", status=204)
    assert [each for each in bank.events()[2:] if each[0] != "job.ended"] == [
        ("deployment.created", first["id"]),
        ("topology.changed", topology_id),
        ("deployment.affected", first["id"]),
        ("topology.changed", topology_id),
        ("deployment.created", undone["id"]),
        ("deployment.released", undone["id"]),
        ("deployment.created", second["id"]),
        ("deployment.replaced", first["id"]),
        ("deployment.confirmed", second["id"]),
        ("deployment.released", second["id"]),
    ]
    newest, *_, ended = (
        each
        for each in bank.read("/v1/events")["items"]
        if each["subject"] in (second["id"], first["job_id"])
    )
    assert (newest["actor"], newest["tenant"], newest["details"]["lineage_id"]) == (
        "administrator-1",
        "bank",
        first["id"],
    )
    assert (ended["type"], ended["actor"], ended["details"]) == (
        "job.ended",
        "chainplace",
        {"status": "succeeded"},
    )


def test_a_job_that_is_cancelled_in_the_queue_ends_once(api, problem):
    admin = Team(api, ADMIN)
    job = admin.call("POST", "/v1/jobs", problem, 202)["id"]
    for _ in range(2):
        admin.call("POST", f"/v1/jobs/{job}/cancel")
    assert admin.events() == [("job.ended", job)]


def test_pages_go_both_ways_and_old_events_are_deleted(api):
    admin = Team(api, ADMIN)
    for name in "abc":
        admin.tenant(name)
    ids = admin.ids("/v1/events", after="start")
    assert (admin.ids("/v1/events"), admin.ids("/v1/events", after=ids[1], limit=2)) == (ids[::-1], ids[2:4])
    for query, rest in ({}, ids[1::-1]), ({"after": "start"}, ids[4:]):
        assert (
            admin.ids("/v1/events", cursor=admin.read("/v1/events", limit=4, **query)["next_cursor"], **query)
            == rest
        )
    with api.engine.begin() as connection:
        assert [events.delete_older(connection, now() - timedelta(hours=age)) for age in (1, 0)] == [0, 6]
    admin.refused("GET", "/v1/events", params={"after": ids[-1]}, status=404, code="not_found")


def test_an_event_that_commits_late_is_not_skipped(start_api, new_postgres):
    admin = Team(start_api(new_postgres(), api_keys=ADMIN), ADMIN)
    with admin.client.engine.begin() as slow:
        events.record(slow, "topology.changed", "top_slow", None)
        admin.tenant("bank")
        seen = admin.ids("/v1/events", after="start")
    assert [each["subject"] for each in admin.read("/v1/events", after=seen[-1])["items"]] == ["top_slow"]

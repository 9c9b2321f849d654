"""No call that changes something ignores its `If-Match`."""

import re
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest

from app import samples
from app.store import documents
from tests.api.deploying import choose, deploy, on_stored, two_sites


def if_match(*lines):
    return [("If-Match", line) for line in lines]


def assert_refused(api, method, path, *lines):
    return api.refused(method, path, headers=if_match(*lines), status=412, code="revision_conflict")


def second_revision(api):
    path = "/v1/topologies/" + api.call("POST", "/v1/topologies", samples.TOPOLOGY, 201)["id"]
    api.call("PATCH", path, {"nodes": [{"id": "new"}]})
    return path


@pytest.mark.parametrize("tag", ['"1"', '"1", "3"', '"other"', ""])
def test_a_topology_at_another_revision_is_not_deleted(api, tag):
    path = second_revision(api)
    assert "revision 2" in assert_refused(api, "DELETE", path, tag)["detail"]
    assert api.read(path)["revision"] == 2


@pytest.mark.parametrize("lines", [['"2"'], ['W/"2"'], ["*"], ['"1", "2"'], ['"1"', '"2"'], []])
def test_a_topology_at_a_named_revision_is_deleted(shared_api, lines):
    path = second_revision(shared_api)
    shared_api.call("DELETE", path, status=204, headers=if_match(*lines))
    shared_api.refused("DELETE", path, headers=if_match(*lines), status=404, code="not_found")


def test_a_delete_that_waits_for_a_change_sees_its_revision(api, monkeypatch):
    path = second_revision(api)
    has_come = Event()
    lock = documents.lock_topology
    monkeypatch.setattr(documents, "lock_topology", lambda *given: has_come.set() or lock(*given))
    with ThreadPoolExecutor() as pool:
        with api.engine.begin() as connection:
            documents.revise(connection, path.rpartition("/")[2])
            deleting = pool.submit(assert_refused, api, "DELETE", path, '"2"')
            assert has_come.wait(30)
        assert "revision 3" in deleting.result()["detail"]


def test_no_tag_matches_a_resource_that_has_none(api):
    body = on_stored(api, two_sites())
    choice = choose(api, body)
    deployment = f"/v1/deployments/{deploy(api, choice)['id']}"
    job = f"/v1/jobs/{choice['job_id']}"
    catalog = api.post("/v1/catalogs", json={"vnfs": samples.VNFS}).headers["location"]
    request_set = api.post("/v1/request-sets", json={"requests": samples.REQUESTS}).headers["location"]
    api.refused(
        "DELETE", f"/v1/topologies/{body['topology_id']}", headers=if_match('"1"'), status=409, code="in_use"
    )
    for path in (f"{deployment}/confirm", f"{job}/cancel", f"{job}/selections"):
        assert_refused(api, "POST", path, '"1"')
        assert api.post(path, headers=if_match("*")).is_success
    for path in (deployment, job, catalog, request_set):
        assert "no ETag" in assert_refused(api, "DELETE", path, '"1"')["detail"]
        api.call("DELETE", path, status=204, headers=if_match("*"))


def test_every_changing_operation_heeds_a_tag(shared_api):
    """What does not exist is a 404, whatever the condition."""
    for path, operations in shared_api.read("/openapi.json")["paths"].items():
        for method in operations.keys() - {"get"}:
            unknown = re.sub(r"{\w+}", "unknown", path)
            response = shared_api.request(method, unknown, json={}, headers=if_match('"1"'))
            assert response.status_code == (412 if unknown == path else 404), (method, path)

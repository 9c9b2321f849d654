"""openapi/openapi.json is current, complete, and good for generating a client."""

import json
import re

import pytest

from app import samples
from app.api.portable import schemas_in
from app.api.spec import SPEC_PATH, render
from tests.api.conftest import solved
from tests.api.deploying import choose, on_stored


@pytest.fixture(scope="module")
def operations():
    paths = json.loads(SPEC_PATH.read_text(encoding="utf-8"))["paths"]
    return [(method, path, operation) for path in paths for method, operation in paths[path].items()]


def test_the_committed_spec_is_current():
    is_current = SPEC_PATH.read_text(encoding="utf-8") == render()
    assert is_current, "run `python -m app.api.spec` and commit the result"


def test_every_operation_is_named_and_typed(operations):
    names = [operation["operationId"] for _, _, operation in operations]
    assert len(set(names)) == len(names)
    for _, _, operation in operations:
        assert re.fullmatch("[a-z_]{1,24}", operation["operationId"])
        assert operation["summary"]
        for status, response in operation["responses"].items():
            if int(status) >= 400:
                schema = {"$ref": "#/components/schemas/ProblemDetails"}
                assert response["content"] == {"application/problem+json": {"schema": schema}}
            elif status != "204":
                assert all(content["schema"] for content in response["content"].values())


def test_the_manual_names_every_path(operations):
    manual = (SPEC_PATH.parents[1] / "docs/reference/api.md").read_text(encoding="utf-8")
    assert [path for _, path, _ in operations if re.sub(r"{\w+_id}", "{id}", path) not in manual] == []


def hosts_of(api, table):
    """The id of a topology with a server for each word in a table."""
    servers = [
        {"id": word, "node": "a", "resources": {"cpu": 64}} for word in set(re.findall(r"[\w-]+", table))
    ]
    return api.call("POST", "/v1/topologies", {"nodes": [{"id": "a"}], "servers": servers}, 201)["id"]


def test_every_example_runs(operations, api, worker):
    """Tenants need a service with keys, and have a test of their own. A webhook's example names no real host."""
    bodies = [
        (method, path, operation)
        for method, path, operation in operations
        if "requestBody" in operation and not path.startswith(("/v1/tenants", "/v1/webhooks"))
    ]
    job_id = None
    for method, path, operation in bodies:
        [(media_type, media)] = operation["requestBody"]["content"].items()
        for example in media["examples"].values():
            status = int(min(operation["responses"]))
            body = example["value"]
            if media_type != "application/json":
                params = {"topology_id": hosts_of(api, body)} if "instances" in path else {}
                api.call("POST", path, status=status, content=body, params=params)
                continue
            topology_id = next((each["id"] for each in api.read("/v1/topologies")["items"]), None)
            if "topology_id" in body:
                body = body | {"topology_id": topology_id}
            if "selection_id" in body:
                body = {"selection_id": choose(api, on_stored(api, samples.PROBLEM))["id"]}
            if "job_ids" in body:
                body = {"job_ids": [solved(api, samples.PROBLEM, seed=seed) for seed in (1, 2)]}
            answer = api.call(method, path.format(job_id=job_id, topology_id=topology_id), body, status)
            if path.endswith("jobs"):
                job_id = job_id or answer["id"]
                worker.run()
            elif path.endswith("rebalancings"):
                api.call("POST", f"/v1/rebalancings/{answer['id']}/cancel")
    assert job_id


def test_the_spec_has_nothing_that_generated_clients_get_wrong():
    spec = json.loads(SPEC_PATH.read_text(encoding="utf-8"))
    named = spec["components"]["schemas"]
    for schema in schemas_in(spec):
        assert schema.get("type") not in ("integer", "number") or schema["format"] in ("int64", "double")
        assert "prefixItems" not in schema
        assert "oneOf" not in schema
        members = schema.get("anyOf", ())
        if len([each for each in members if each != {"type": "null"}]) > 1:
            assert any(schema is each for each in named.values()), "name the union in app/api/portable.py"
            assert "default" not in schema
            assert not any(each.get("type") in ("object", "array", "null") for each in members)
            assert ("discriminator" in schema) == (sum("$ref" in each for each in members) > 1)
        if "discriminator" in schema:
            for value, member in schema["discriminator"]["mapping"].items():
                field = named[member.split("/")[-1]]["properties"][schema["discriminator"]["propertyName"]]
                assert named[field["$ref"].split("/")[-1]]["enum"] == [value]


def test_null_is_no_body(api):
    job = solved(api, samples.PROBLEM)
    api.call(
        "POST",
        f"/v1/jobs/{job}/selections",
        status=201,
        content="null\n",
        headers={"Content-Type": "application/json"},
    )

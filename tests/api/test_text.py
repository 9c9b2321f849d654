"""NUL and lone surrogates are refused wherever the spec lets text in, on both databases."""

import json
import re

import pytest

from app import samples

UNSTORABLE = ["a\x00b", "\ud800"]
UNSTORABLE_IN_URLS = ["a%00b", "%ED%A0%80", "%FF"]


def spoiled(data, text):
    """Each copy of JSON data in which `text` replaces one string or one key."""
    if isinstance(data, str):
        yield text
    elif isinstance(data, list):
        for index, item in enumerate(data):
            yield from ([*data[:index], each, *data[index + 1 :]] for each in spoiled(item, text))
    elif isinstance(data, dict):
        for key, value in data.items():
            yield {text if name == key else name: kept for name, kept in data.items()}
            yield from (data | {key: each} for each in spoiled(value, text))


@pytest.fixture
def operations(api, worker):
    """Each operation's method, its path for a job with a front, and its description."""
    job = api.submit(samples.PROBLEM, algorithm="greedy")
    worker.run()
    paths = api.app.openapi()["paths"]
    return [
        (method, path.replace("/v1/jobs/{job_id}", job), path, operation)
        for path in paths
        for method, operation in paths[path].items()
        if path.startswith("/v1/")
    ]


def test_in_bodies(api, operations):
    for method, path, _, operation in operations:
        declared = operation.get("requestBody", {}).get("content", {}).get("application/json", {})
        for example in declared.get("examples", {}).values():
            for body in (body for text in UNSTORABLE for body in spoiled(example["value"], text)):
                api.refused(
                    method, path, content=json.dumps(body), headers={"Content-Type": "application/json"}
                )


@pytest.mark.parametrize("text", UNSTORABLE)
def test_in_labels(api, text):
    for labels in spoiled({"site": "north"}, text):
        content = json.dumps({"nodes": [{"id": "a", "labels": labels}]})
        refusal = api.refused(
            "POST", "/v1/topologies", content=content, headers={"Content-Type": "application/json"}
        )
        assert refusal["errors"][0]["pointer"].startswith("/nodes/0/labels")


def valid_body(operation):
    if not operation.get("requestBody", {}).get("required"):
        return None
    return next(iter(operation["requestBody"]["content"]["application/json"]["examples"].values()))["value"]


def test_in_parameters(api, operations):
    for method, path, template, operation in operations:
        parameters = operation.get("parameters", [])
        needed = {
            p["name"]: p["schema"].get("enum", ["x"])[0]
            for p in parameters
            if p["in"] == "query" and p["required"]
        }
        for parameter in parameters:
            name = parameter["name"]
            for text in UNSTORABLE_IN_URLS:
                if parameter["in"] == "path":
                    url = re.sub(r"{\w+}", text, template if name == "job_id" else path)
                    api.refused(
                        method,
                        url,
                        valid_body(operation),
                        params=needed,
                        status=404,
                        code="not_found",
                    )
                elif parameter["in"] == "query":
                    refusal = api.refused(method, f"{path}?{name}={text}")
                    assert name in [each["parameter"] for each in refusal["errors"]]


@pytest.mark.parametrize("value", [b"a\x00b", b"\xed\xa0\x80"])
def test_in_headers(api, value):
    refusal = api.refused("POST", "/v1/catalogs", {"vnfs": []}, headers={"Idempotency-Key": value})
    assert refusal["errors"][0]["parameter"] == "Idempotency-Key"
    assert api.get("/v1/jobs", headers={"X-Request-ID": value}).headers["x-request-id"].startswith("req_")

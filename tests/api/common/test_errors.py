"""Every error is problem+json, and names its cause."""

import asyncio
import json

import pytest

from app import samples
from app.api.common import bodies
from app.services.jobs import problems
from solvers.chains.evaluation.evaluate import Evaluation

JSON = {"Content-Type": "application/json"}


def test_what_does_not_exist(api):
    for path in (
        "jobs/x",
        "jobs/x/front",
        "jobs/x/solutions/y",
        "selections/x",
        "jobs/a%00b",
        "catalogs/" + "x" * 500,
    ):
        api.refused("GET", f"/v1/{path}", status=404, code="not_found")


@pytest.mark.parametrize(("path", "meant"), [("/v1/job", "/v1/jobs"), ("/v1/examples/nfs", "nsf")])
def test_a_misspelt_path(shared_api, path, meant):
    assert (
        f"did you mean {meant!r}?" in shared_api.refused("GET", path, status=404, code="not_found")["detail"]
    )


def test_a_wrong_method_is_told_all_the_right_ones(shared_api):
    shared_api.refused("PUT", "/v1/jobs", status=405, code="method_not_allowed")
    assert shared_api.put("/v1/topologies/top_1").headers["allow"] == "DELETE, GET, HEAD, PATCH"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b'{"vnfs":\n [,]}', "line 2, column 3"),
        (b"", "empty"),
        ('{"name": "Zürich", "vnfs": []}'.encode("cp1252"), "line 1 is not valid UTF-8"),
        (b'{"vnfs": [{"id": "fw", "delay_ms": 1, "delay_ms": 2}]}', "twice in the object with id 'fw'"),
        (b"[" * 100_000, "nested too deeply"),
        (b"9" * 5000, "too many digits"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_body_that_is_not_json(shared_api, content, words):
    options = {"content": content, "headers": JSON, "status": 400, "code": "malformed_json"}
    assert words in shared_api.refused("POST", "/v1/catalogs", **options)["detail"]


@pytest.mark.parametrize(("written", "status"), [("1e3", 201), ("1000.0", 201), ("1000.5", 422)])
def test_a_whole_number_may_be_written_in_any_way(shared_api, written, status):
    content = f'{{"vnfs": [{{"id": "fw", "resources": {{}}, "max_instances": {written}}}]}}'
    answer = shared_api.call("POST", "/v1/catalogs", status=status, content=content, headers=JSON)
    assert status == 422 or answer["vnfs"][0]["max_instances"] == 1000


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_body_as_windows_saves_it(shared_api, encoding):
    content = '{"name": "Zürich",\r\n"vnfs": []}'.encode(encoding)
    headers = {"Content-Type": "Application/JSON; charset=utf-8"}
    assert (
        shared_api.call("POST", "/v1/catalogs", None, 201, content=content, headers=headers)["name"]
        == "Zürich"
    )


def test_a_body_that_is_not_declared_as_json(shared_api):
    shared_api.refused("POST", "/v1/catalogs", data={"a": 1}, status=415, code="unsupported_media_type")


@pytest.mark.parametrize(
    ("content", "pointer"),
    [
        *[
            (f'{{"vnfs": [{{"id": "a", "resources": {{"cpu": {number}}}}}]}}', "/vnfs/0/resources/cpu")
            for number in ("NaN", "Infinity", "-Infinity", "1e999", '"1"', "true")
        ],
        (r'{"name": "a\u0000", "vnfs": []}', "/name"),
        (r'{"name": "\ud800", "vnfs": []}', "/name"),
        (r'{"\ud800": 1, "vnfs": []}', ""),
        ("[]", ""),
        ("null", ""),
    ],
)
def test_values_that_cannot_be_used(shared_api, content, pointer):
    refusal = shared_api.refused("POST", "/v1/catalogs", content=content, headers=JSON)
    assert [error["pointer"] for error in refusal["errors"]] == [pointer]


@pytest.mark.parametrize(
    ("call", "parameter", "words"),
    [
        ("jobs/x?wait=61", "wait", "60"),
        ("jobs/x?wait=nan", "wait", "finite"),
        ("jobs/x?wiat=5", "wiat", "did you mean 'wait'?"),
        ("jobs?limit=0", "limit", "1"),
        ("jobs?status=done", "status", "'succeeded'"),
        ("jobs?cursor=%00", "cursor", "NUL"),
        ("jobs?cursor=99999999999999999999-x", "cursor", "next_cursor"),
        ("objectives?cursor=x", "cursor", "next_cursor"),
    ],
)
def test_a_bad_parameter(shared_api, call, parameter, words):
    (error,) = shared_api.refused("GET", f"/v1/{call}")["errors"]
    assert error["parameter"] == parameter
    assert words in error["detail"]


def test_a_fault_is_a_500_that_gives_nothing_away(shared_api, problem, monkeypatch):
    def overflowing(*_):
        return Evaluation(valid=True, violations=[], objectives={"secret": float("inf")})

    monkeypatch.setattr(problems, "evaluate", overflowing)
    body = problem | {"placement": samples.PLACEMENT}
    details = shared_api.refused("POST", "/v1/evaluations", body, status=500, code="internal_error")
    assert "secret" not in json.dumps(details)


def test_bodies_are_parsed_off_the_event_loop(shared_api, monkeypatch):
    def decode_without_a_loop(content, _limits):
        with pytest.raises(RuntimeError, match="no running event loop"):
            asyncio.get_running_loop()
        return json.loads(content) | {"name": "decoded here"}

    monkeypatch.setattr(bodies, "decode", decode_without_a_loop)
    assert shared_api.call("POST", "/v1/catalogs", {"vnfs": []}, 201)["name"] == "decoded here"

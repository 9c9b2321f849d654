import hmac
import json
import logging

import pytest

from app.logs import JsonFormatter


@pytest.fixture
def lines(caplog):
    caplog.set_level(logging.INFO, "app")
    caplog.handler.setFormatter(JsonFormatter())
    return lambda: [line for line in map(json.loads, caplog.text.splitlines()) if "request_id" in line]


@pytest.mark.parametrize("offered", ["", "two words", "x" * 129, b"caf\xe9"])
def test_an_unusable_id_is_replaced(shared_api, offered):
    ids = {
        shared_api.get("/healthz", headers={"X-Request-ID": offered}).headers["x-request-id"] for _ in "ab"
    }
    assert [each[:4] for each in ids] == ["req_", "req_"]


def test_a_refused_call_has_an_id_and_a_line_but_a_good_probe_no_line(start_api, lines):
    api = start_api(api_keys=["key"])
    api.get("/healthz")
    refusal = api.get("/v1/jobs/a%0Ab?wait=1")
    [line] = lines()
    assert (line["path"], line["status"]) == ("/v1/jobs/a%0Ab", 401)
    assert line["request_id"] == refusal.headers["x-request-id"]


def test_a_fault_is_answered_and_logged_under_the_calls_id(start_api, lines):
    api = start_api()
    api.app.get("/fault")(lambda: 1 / 0)
    response = api.get("/fault", headers={"X-Request-ID": "mine"})
    assert (response.json()["code"], response.headers["x-request-id"]) == ("internal_error", "mine")
    cause, call = lines()
    assert "ZeroDivisionError" in cause["exception"]
    assert (cause["request_id"], call["request_id"], call["status"]) == ("mine", "mine", 500)


@pytest.mark.parametrize(
    ("offered", "status"), [("first", 200), ("the last", 200), ("f", 401), ("f" * 99, 401)]
)
def test_any_key_costs_the_same_constant_time_comparisons(start_api, monkeypatch, offered, status):
    api = start_api(api_keys=["first", "second", "the last"])
    compare = hmac.compare_digest
    lengths = []
    monkeypatch.setattr(
        hmac, "compare_digest", lambda a, b: lengths.append((len(a), len(b))) or compare(a, b)
    )
    assert api.get("/v1/jobs", headers={"Authorization": f"Bearer {offered}"}).status_code == status
    assert lengths == [(32, 32)] * 3

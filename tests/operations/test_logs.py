import json
import logging
import subprocess
import sys

import httpx
import pytest

from app import samples
from app.logs import JsonFormatter, TextFormatter, job_context, request_context
from tests.support.processes import wait_until


def record(message):
    return logging.makeLogRecord({"msg": message, "levelname": "INFO"})


def test_ids_last_as_long_as_their_block_and_a_line_stays_one_line():
    with request_context("r1"):
        with job_context("j1"):
            inner = JsonFormatter().format(record('a\n"b"\ud800'))
            text = TextFormatter().format(record("a"))
        outer = json.loads(JsonFormatter().format(record("a")))
    assert inner.isascii()
    assert "\n" not in inner
    assert (
        json.loads(inner).items() >= {"message": 'a\n"b"\ud800', "request_id": "r1", "job_id": "j1"}.items()
    )
    assert text.endswith("a request_id=r1 job_id=j1")
    assert (outer["request_id"], "job_id" in outer) == ("r1", False)


@pytest.mark.parametrize("formatter", [JsonFormatter(), TextFormatter()])
@pytest.mark.parametrize(
    ("message", "masked"),
    [
        ("at postgresql://me:hush@db/x", "at postgresql://me:***@db/x"),
        ("at redis://:hu@sh@redis:6379/0", "at redis://:***@redis:6379/0"),
        ("host=db password=hush user=me", "host=db password=*** user=me"),
        ("Authorization: Bearer hush", "Authorization: Bearer ***"),
        ("on http://127.0.0.1:8000/a@b", "on http://127.0.0.1:8000/a@b"),
    ],
)
def test_credentials_are_masked(formatter, message, masked):
    assert masked in formatter.format(record(message))


def test_warnings_and_uncaught_errors_are_json_too():
    program = """
import threading, warnings
from app.logs import configure_logging
configure_logging("info")
warnings.warn("careful")
thread = threading.Thread(target=lambda: 1 / 0)
thread.start(), thread.join()
raise OSError("redis://:hush@redis")
"""
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    warning, in_thread, in_main = map(json.loads, ended.stderr.splitlines())
    assert "careful" in warning["message"]
    assert "ZeroDivisionError" in in_thread["exception"]
    assert in_main["exception"].endswith("OSError: redis://:***@redis")
    assert ended.returncode == 1


def test_a_job_can_be_followed_from_its_call_to_a_celery_worker(processes, new_postgres, redis):
    database_url = new_postgres().replace("postgres@", "postgres:hush1@")
    settings = {"database_url": database_url, "broker_url": redis.url, "log_level": "debug"}
    worker = processes.worker(**settings)
    api = processes.serve(api_keys="hush2", **settings)
    with httpx.Client(base_url=api.url, headers={"Authorization": "Bearer hush2"}, trust_env=False) as client:
        body = samples.PROBLEM | {"solver": {"algorithm": "greedy"}}
        job_id = client.post("/v1/jobs", json=body, headers={"X-Request-ID": "mine"}).json()["id"]
        client.get("/v1/jobs?key=hush3", headers={"Authorization": "Bearer hush4"})
    worker.wait_until(lambda: f"job {job_id} succeeded" in worker.log)
    wait_until(lambda: '"status": 401' in api.log)

    assert "hush" not in api.log + worker.log
    calls, work = ([json.loads(line) for line in process.log.splitlines()] for process in (api, worker))
    [submission] = [line for line in calls if line.get("status") == 202]
    assert (submission["request_id"], submission["job_id"]) == ("mine", job_id)
    assert any("succeeded" in line["message"] for line in work if line.get("job_id") == job_id)

"""What the calls in flight get when a real server is told to stop."""

import json
import signal
import socket
from contextlib import ExitStack
from http.client import HTTPConnection
from urllib.parse import urlsplit

import httpx
import psycopg
import pytest

from tests.support.processes import wait_until


@pytest.fixture
def serve(processes, new_sqlite, redis):
    """With a broker and no worker, so that jobs stay queued."""
    yield lambda **settings: processes.serve(
        **{"database_url": new_sqlite(), "broker_url": redis.url} | settings
    )
    redis.flush()


@pytest.fixture
def connect():
    with ExitStack() as stack:

        def open_connection(server):
            connection = HTTPConnection(urlsplit(server.url).netloc, timeout=30)
            stack.callback(connection.close)
            return connection

        yield open_connection


def answer(connection):
    response = connection.getresponse()
    return response.status, json.load(response)


def waiting_calls(server, connect, problem, count):
    """A job's id, and calls that the server has begun to hold for it."""
    with httpx.Client(base_url=server.url, trust_env=False, timeout=30) as api:
        job_id = api.post("/v1/jobs", json=problem).json()["id"]
        calls = [connect(server) for _ in range(count)]
        for call in calls:
            call.request("GET", f"/v1/jobs/{job_id}?wait=60")
        api.get(f"/v1/jobs/{job_id}?wait=0.2")  # it takes its turn behind them
    return job_id, calls


def has_stopped_listening(server):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", urlsplit(server.url).port)) != 0


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT])
def test_every_waiting_call_gets_its_job(serve, connect, problem, how):
    server = serve()
    job_id, calls = waiting_calls(server, connect, problem, 400)
    server.send_signal(how)
    answers = {(status, job["id"], job["status"]) for status, job in map(answer, calls)}
    assert answers == {(200, job_id, "queued")}
    assert server.wait(30) == 0
    assert '"error"' not in server.log


def test_waiting_calls_get_their_job_while_the_database_stalls(serve, connect, problem, new_postgres):
    url = new_postgres()
    server = serve(database_url=url)
    job_id, calls = waiting_calls(server, connect, problem, 10)
    with psycopg.connect(url) as blocker:
        blocker.execute("LOCK TABLE jobs")
        server.terminate()
        assert {(status, job["id"]) for status, job in map(answer, calls)} == {(200, job_id)}
    assert server.wait(30) == 0


def test_other_calls_may_end_within_the_grace_and_are_then_told_to_try_again(serve, connect, problem):
    server = serve(shutdown_grace_s=3)
    body = json.dumps(problem).encode()
    headers = {"Content-Type": "application/json", "Content-Length": len(body)}
    prompt = connect(server)
    stalled = connect(server)
    for call in (prompt, stalled):
        call.request("POST", "/v1/jobs", body[:-1], headers)
    httpx.get(f"{server.url}/v1/jobs", trust_env=False)  # by now both have been taken up
    server.terminate()
    wait_until(lambda: has_stopped_listening(server))
    prompt.send(body[-1:])
    assert answer(prompt)[0] == 202
    status, details = answer(stalled)
    assert (status, details["code"]) == (503, "call_interrupted")
    assert server.wait(30) == 0

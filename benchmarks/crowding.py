"""How long a job takes to read, on an idle service and on a crowded one."""

import json
import select
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from http.client import HTTPConnection
from itertools import count, cycle
from typing import Any

import numpy as np

from benchmarks.installation import WAIT_S, Client, Installation, SmallJobs

HEADER = ("While", "Reads", "Median", "p99", "Slowest", "p99 to idle")
READ_EVERY_S = 0.02


def read_rows(site: Installation, seconds: float, waiters: int, megabytes: float) -> Iterator[list[object]]:
    small = SmallJobs()
    large = _large_body(small.body(algorithm="first_fit"), megabytes)
    with Client(site.api.url) as client, Client(site.api.url) as sender, ThreadPoolExecutor(1) as pool:
        client.front(ended := client.submit(small.seeded(0)))
        idle = _read_times(client, ended, seconds)
        yield _row("idle", idle, idle)
        with _running(client, small) as job_id, _waiting(client, job_id, waiters):
            yield _row(f"a job runs and {waiters} calls wait", _read_times(client, job_id, seconds), idle)
            sending = pool.submit(_submit_and_cancel, sender, large)
            times = _read_times(client, job_id, 1, sending.done)
            yield _row(f"and {len(large) / 1e6:.0f} MB are submitted ({sending.result():.1f} s)", times, idle)


def _read_times(
    client: Client, job_id: str, seconds: float, done: Callable[[], bool] = lambda: True
) -> list[float]:
    """Milliseconds from when each read was due, so that a stall counts against all the reads it holds up."""
    times = []
    started = time.perf_counter()
    end = None
    for index in count():
        due = started + index * READ_EVERY_S
        if end is None and done():
            end = max(time.perf_counter(), started + seconds)
        if due > (end or started + WAIT_S):
            break
        time.sleep(max(0, due - time.perf_counter()))
        client.call("GET", f"/jobs/{job_id}")
        times.append(1000 * (time.perf_counter() - due))
    return times


def _row(name: str, times: list[float], idle: list[float]) -> list[object]:
    figures = [f"{each:.1f} ms" for each in np.percentile(times, [50, 99, 100])]
    return [name, len(times), *figures, f"{np.percentile(times, 99) / np.percentile(idle, 99):.1f}"]


@contextmanager
def _running(client: Client, small: SmallJobs) -> Iterator[str]:
    job_id = client.submit(small.body(time_limit_s=2 * WAIT_S))
    yield job_id
    client.call("POST", f"/jobs/{job_id}/cancel")
    client.front(job_id)


@contextmanager
def _waiting(client: Client, job_id: str, waiters: int) -> Iterator[None]:
    """Calls that are sent and left unread, so that they cost the measuring process nothing."""
    with ExitStack() as stack:
        address = client.base_url.netloc.decode()
        calls = [stack.enter_context(closing(HTTPConnection(address))) for _ in range(waiters)]
        for call in calls:
            call.request("GET", f"/v1/jobs/{job_id}?wait={WAIT_S}")
        client.call("GET", f"/jobs/{job_id}")  # answered once the others have been taken in
        yield
        if answered := select.select([call.sock for call in calls], [], [], 0)[0]:
            raise RuntimeError(f"{len(answered)} calls did not wait to the end of the measurement")


def _large_body(body: dict[str, Any], megabytes: float) -> bytes:
    """The same problem with its requests repeated."""
    requests = []
    size = 0
    for index, request in enumerate(cycle(body["requests"])):
        requests.append(request | {"id": f"request-{index}"})
        size += len(json.dumps(requests[-1])) + len(", ")
        if size >= megabytes * 1e6:
            break
    return json.dumps(body | {"requests": requests}).encode()


def _submit_and_cancel(client: Client, body: bytes) -> float:
    started = time.perf_counter()
    job = client.call("POST", "/jobs", content=body, headers={"Content-Type": "application/json"})
    seconds = time.perf_counter() - started
    client.call("POST", f"/jobs/{job['id']}/cancel")
    return seconds

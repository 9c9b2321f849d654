"""Urgent work and calls that deploy, among real processes."""

import httpx
import pytest

from app import samples
from tests.support.processes import wait_until

SETTINGS = {"urgent_concurrency": 2, "lease_s": 2}


def plan(stack, **solver):
    topology = stack.http.post("/v1/topologies", json=samples.TOPOLOGY).json()
    return {
        "topology_id": topology["id"],
        "vnfs": samples.VNFS,
        "requests": samples.REQUESTS,
        "solver": solver,
    }


def scripted(stack, script):
    """A plan whose solver follows the script."""
    job = stack.submit("")
    job.outcome()
    (job.folder / "script").write_text(script)
    (job.folder / "runs").write_text("")
    return job, plan(stack, seed=job.row.solver["seed"], max_evaluations=5)


def test_a_call_is_answered_while_every_worker_is_busy(stack):
    long = stack.submit("hold")
    long.solver()
    waiting = stack.submit()
    quick = plan(stack, seed=waiting.row.solver["seed"])
    assert stack.http.post("/v1/deployments", json={"plan": quick}).status_code == 201
    assert (long.row.status, waiting.row.status) == ("running", "queued")
    long.release()
    assert (long.outcome(), waiting.outcome()) == (("succeeded", 1), ("succeeded", 1))


def test_nothing_is_reserved_for_a_caller_who_has_left(stack):
    job, slow = scripted(stack, "hold")
    with pytest.raises(httpx.ReadTimeout):
        stack.http.post("/v1/deployments", json={"plan": slow}, timeout=1)

    def newest():
        return stack.http.get("/v1/jobs", params={"limit": 1}).json()["items"][0]

    wait_until(lambda: newest()["cancel_requested"])
    job.release()
    wait_until(lambda: newest()["finished_at"])
    assert (
        stack.http.get("/v1/deployments", params={"topology_id": slow["topology_id"]}).json()["items"] == []
    )


def test_a_lane_that_dies_is_replaced(embedded):
    [parent] = [
        each for each in embedded.api.descendants() if each.ppid() == embedded.api.pid and is_lane(each)
    ]
    wait_until(lambda: len(parent.children()) == 2)
    dead = parent.children()[0]
    dead.kill()
    wait_until(lambda: len(set(parent.children()) - {dead}) == 2)
    assert "for urgent jobs ended with status -9" in embedded.api.log


def is_lane(process):
    return "workers.urgent" in process.cmdline()

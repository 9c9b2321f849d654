from app import samples
from app.kinds import KINDS
from app.store import queue
from tests.api.deploying import choose, deploy
from tests.api.deployments.calling import sites


def submit(api, body, path="/v1/jobs"):
    return api.call("POST", path, body, 202)


def test_higher_goes_first_in_every_kind_and_then_the_oldest(api, worker):
    jobs = [
        submit(api, kind.operation.sample | {"priority": priority}, kind.path)
        for priority in ("low", None, "urgent")
        for kind in KINDS.values()
    ]
    assert [job["priority"] for job in jobs[::3]] == ["low", "normal", "urgent"]
    assert [worker.claim().job_id for _ in jobs] == [job["id"] for job in jobs[6:] + jobs[3:6] + jobs[:3]]


def test_a_lane_takes_only_urgent_jobs_and_a_kept_one_only_brief_ones(api):
    asked = [("normal", 1), ("urgent", None), ("urgent", 100), ("urgent", 1.5)]
    bodies = [{"priority": p, "solver": {"time_limit_s": s, "max_evaluations": 5}} for p, s in asked]
    jobs = [submit(api, samples.PROBLEM | body)["id"] for body in bodies]
    with api.engine.connect() as connection:
        assert [queue.oldest_urgent(connection, longest_s) for longest_s in (None, 2, 1)] == [
            jobs[1],
            jobs[3],
            None,
        ]


def test_a_failover_is_urgent_unless_it_says_otherwise_and_a_full_queue_takes_it(start_api):
    api = start_api(max_queued_jobs=2)
    replan = {"replaces": deploy(api, choose(api, sites(api)))["id"]}
    failover = replan | {"unavailable": {"servers": ["sa"]}}
    bodies = failover | {"priority": "normal"}, replan, failover
    assert [submit(api, body)["priority"] for body in bodies] == ["normal", "normal", "urgent"]
    api.refused("POST", "/v1/jobs", replan, status=429, code="queue_full")

"""Data-centre and schedule jobs share all calls but the first with placement jobs."""

import pytest

from solvers.datacenter.generator import generate_problem


def submitted(api, path, body):
    job = api.call("POST", path, body, 202)
    return job, f"/v1/jobs/{job['id']}"


def data_centre(**changes):
    return generate_problem("fat_tree", 4).model_dump() | {"solver": {"max_evaluations": 300}} | changes


def test_a_data_centre_job_from_submission_to_choice(api, worker):
    job, path = submitted(api, "/v1/datacenter-jobs", data_centre())
    assert (job["kind"], job["solver"]["algorithm"], job["solver"]["model"]) == (
        "datacenter",
        "epoch_search",
        "bounded",
    )
    worker.run()
    assert [each["name"] for each in api.read(path + "/front")["objectives"]] == [
        "latency",
        "packet_loss",
        "power",
    ]
    selection = api.call("POST", path + "/selections", {"weights": {"power": 1}}, 201)
    assert [replica["service"] for replica in selection["solution"]["placement"]["replicas"]] == ["service0"]
    assert "schedule" not in selection["solution"]
    api.refused("GET", path + "/mps", status=404, code="not_found")
    api.refused(
        "POST", "/v1/deployments", {"selection_id": selection["id"]}, status=409, code="not_deployable"
    )


def test_a_stored_topology_as_the_fabric(api, worker):
    servers = [{"id": f"host{n}", "node": "ab"[n % 2], "resources": {}} for n in range(8)]
    topology = {
        "nodes": [{"id": "a"}, {"id": "b"}],
        "servers": servers,
        "links": [{"id": "l", "source": "a", "target": "b", "delay_ms": 1}],
    }
    fabric = {"type": "topology", "topology_id": api.call("POST", "/v1/topologies", topology, 201)["id"]}
    _, path = submitted(api, "/v1/datacenter-jobs", data_centre(fabric=fabric))
    worker.run()
    replicas = api.read(path + "/solutions/sol_0")["placement"]["replicas"]
    assert {name for replica in replicas for name in replica["servers"]} <= {
        server["id"] for server in servers
    }


def test_a_schedule_job_and_the_papers_choice(api, worker):
    body = api.read("/v1/examples/schedule-small") | {"solver": {"max_evaluations": 200, "seed": 1}}
    _, path = submitted(api, "/v1/schedule-jobs", body)
    worker.run()
    weights = {"transmission_delay": 0.4, "spare_capacity": 0.3, "processing_delay": 0.3}
    preferences = {"method": "weighted_sum", "weights": weights, "normalization": "none"}
    selection = api.call("POST", path + "/selections", preferences, 201)
    fittest = min(
        api.read(path + "/front")["solutions"],
        key=lambda s: sum(w * s["objectives"][n] for n, w in weights.items()),
    )
    assert selection["solution_id"] == fittest["id"]
    assert len(selection["solution"]["schedule"]["steps"]) == sum(len(r["chain"]) for r in body["requests"])


@pytest.mark.parametrize("kind", ["datacenter", "schedule"])
def test_what_there_is_for_a_kind(shared_api, kind):
    objectives, algorithms, examples = (
        shared_api.read(f"/v1/{what}", kind=kind)["items"]
        for what in ("objectives", "algorithms", "examples")
    )
    solver = {"objectives": [objectives[0]["name"]], "algorithm": algorithms[-1]["name"]}
    body = shared_api.read(f"/v1/examples/{examples[0]['name']}") | {"solver": solver}
    job, path = submitted(shared_api, examples[0]["path"], body)
    assert job["kind"] == kind
    assert shared_api.call("POST", path + "/cancel")["status"] == "cancelled"


def test_refusals_name_the_place(shared_api):
    api = shared_api
    path = "/v1/datacenter-jobs"
    assert (
        "no topology"
        in api.faults(path, data_centre(fabric={"type": "topology", "topology_id": "x"}))[
            "/fabric/topology_id"
        ]
    )
    assert "/solver/algorithm" in api.faults(path, data_centre(solver={"algorithm": "ilp"}))
    api.refused("POST", path, data_centre(fabric={"type": "fat_tree", "ports": 2000}), code="limit_exceeded")
    body = {
        "vms": [{"id": "a", "vnfs": []}],
        "requests": [{"id": "r", "chain": [{"vnf": "fw", "duration_ms": 1}]}],
    }
    assert "step 0 of request 'r'" in api.faults("/v1/schedule-jobs", body)["/requests/0/chain/0"]

"""Small networks of parallel lines, for the tests of who gets room in a re-plan."""

from tests.api.deployments.calling import PATH

QUICK = {"seed": 1, "max_evaluations": 5}


def link(name, ends="ab", delay_ms=1, **more):
    return {"id": name, "source": ends[0], "target": ends[1], "delay_ms": delay_ms} | more


def server(name, node, cpu, **more):
    return {"id": name, "node": node, "resources": {"cpu": cpu}} | more


def flow(name, mbps=10, ends="ab", chain=(), **more):
    return {
        "id": name,
        "source": ends[0],
        "target": ends[1],
        "bandwidth_mbps": mbps,
        "chain": [*chain],
    } | more


def network(api, *links, servers=(), zone="eu"):
    nodes = [{"id": name, "labels": {"zone": zone}} for name in "abc"]
    body = {"nodes": nodes, "servers": [*servers], "links": [*links]}
    return api.call("POST", "/v1/topologies", body, 201)["id"]


def deploy(api, topology_id, *requests, partial=False, **plan):
    plan = {
        "topology_id": topology_id,
        "requests": [*requests],
        "solver": QUICK | {"weights": {"latency": 1}},
    } | plan
    return api.call("POST", PATH, {"plan": plan, "partial": partial}, 201)


def replan(api, deployment, status=201, *, partial=False, hold=False, headers=None, **plan):
    plan = {"replaces": deployment["id"], "keep_existing": True, "solver": QUICK} | plan
    return api.call("POST", PATH, {"plan": plan, "partial": partial, "hold": hold}, status, headers=headers)


def choose_by_job(api, deployment, **plan):
    """Re-plans in a job of its own, and returns a selection from it."""
    body = {"replaces": deployment["id"], "keep_existing": True, "solver": QUICK} | plan
    job = "/v1/jobs/" + api.call("POST", "/v1/jobs", body, 202)["id"]
    assert api.read(job, wait=60)["status"] == "succeeded"
    return api.call("POST", f"{job}/selections", status=201)


def down(*links):
    return {"unavailable": {"links": [*links]}}


def paths(deployment):
    """The links of each route, as one string."""
    routes = deployment["placement"]["routes"]
    return {
        each["request"]: " ".join(link for segment in each["segments"] for link in segment) for each in routes
    }


def warned(deployment):
    """Each warning's code, and the first request that it names."""
    return [(each["code"], each["detail"].split("'")[1]) for each in deployment["warnings"]]

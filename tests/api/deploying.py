"""What the tests of deployments share."""

from tests.api.conftest import Worker


def request(name, chain=("fw",), **fields):
    return {"id": name, "source": "a", "target": "b", "bandwidth_mbps": 10, "chain": list(chain)} | fields


def two_sites(cpu=4, **link):
    """Room for one firewall at each end of a link. The server at `a` is the cheaper."""
    servers = [
        {"id": f"s{node}", "node": node, "resources": {"cpu": cpu}, "license_cost": cost}
        for node, cost in (("a", 1), ("b", 2))
    ]
    links = [{"id": "ab", "source": "a", "target": "b", "delay_ms": 5} | link]
    return {
        "topology": {"nodes": [{"id": "a"}, {"id": "b"}], "servers": servers, "links": links},
        "vnfs": [{"id": "fw", "resources": {"cpu": 4}}],
        "requests": [request("r")],
    }


def on_stored(api, problem):
    stored = api.call("POST", "/v1/topologies", problem["topology"], 201)
    return problem | {"topology": None, "topology_id": stored["id"]}


def choose(api, body, algorithm="greedy", **solver):
    """Run a job and return a selection from it."""
    job = api.submit(body, algorithm=algorithm, **{"objectives": ["license_cost"]} | solver)
    Worker(api.engine).run()
    return api.call("POST", f"{job}/selections", status=201)


def deploy(api, choice):
    return api.call("POST", "/v1/deployments", {"selection_id": choice["id"]}, 201)


def conflict(api, choice, code):
    return api.refused("POST", "/v1/deployments", {"selection_id": choice["id"]}, status=409, code=code)


def hosts(holder):
    return sorted(instance["server"] for instance in holder["placement"]["instances"])


def usage(api, body):
    return api.read(f"/v1/topologies/{body['topology_id']}/usage")


def deployed_ids(api, **filters):
    return [item["id"] for item in api.read("/v1/deployments", **filters)["items"]]

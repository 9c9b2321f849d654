"""What the tests of the one call share."""

from tests.api.deploying import on_stored, request, two_sites, usage

PATH = "/v1/deployments"


def sites(api, cpu=4, **link):
    """Each chain needs a firewall of its own."""
    problem = two_sites(cpu, **link)
    problem["vnfs"][0]["capacity_mbps"] = 10
    return on_stored(api, problem)


def body(plan, **more):
    return {"plan": plan, "selection": {"weights": {"license_cost": 1}}} | more


def deploy(api, plan, headers=None, **more):
    return api.call("POST", PATH, body(plan, **more), 201, headers=headers)


def refused(api, plan, code, **more):
    return api.refused("POST", PATH, body(plan, **more), status=409, code=code)


def adding(held, *names, **fields):
    added = [request(name, **fields) for name in names]
    return {"replaces": held["id"], "keep_existing": True, "added_requests": added}


def patch(api, plan, status=200, headers=None, **edits):
    return api.call("PATCH", f"/v1/topologies/{plan['topology_id']}", edits, status, headers=headers)


def served(deployment):
    return [route["request"] for route in deployment["placement"]["routes"]]


def cpu(api, plan):
    return [server["reserved"]["cpu"] for server in usage(api, plan)["servers"]]

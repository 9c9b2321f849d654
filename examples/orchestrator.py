"""Plays an orchestrator: stores a network, deploys chains on it, and fails over when a server is lost.

Start `chainplace serve`, then run `python examples/orchestrator.py [URL]`.
Set CHAINPLACE_API_KEY if the service wants a key.
"""

import os
import sys
from typing import Any

import httpx

Json = dict[str, Any]

CITIES = ["berlin", "hamburg", "munich"]
TOPOLOGY = {
    "nodes": [{"id": city} for city in CITIES],
    "servers": [{"id": f"{city}-1", "node": city, "resources": {"cpu": 8}} for city in CITIES],
    "links": [
        {"id": f"{a}-{b}", "source": a, "target": b, "delay_ms": delay_ms, "capacity_mbps": 1000}
        for a, b, delay_ms in [("berlin", "hamburg", 2), ("berlin", "munich", 4), ("hamburg", "munich", 5)]
    ],
}
VNFS = [
    {"id": "firewall", "resources": {"cpu": 4}, "image": "registry.example/firewall:1"},
    {"id": "nat", "resources": {"cpu": 2}, "image": "registry.example/nat:1"},
]
REQUESTS = [
    {
        "id": "web",
        "source": "berlin",
        "target": "hamburg",
        "bandwidth_mbps": 200,
        "chain": ["firewall", "nat"],
        "protection": "server",
    },
]
VOICE = {"id": "voice", "source": "munich", "target": "munich", "bandwidth_mbps": 50, "chain": ["nat"]}


def call(api: httpx.Client, method: str, path: str, body: Json | None = None) -> Any:
    response = api.request(method, path, json=body)
    if response.is_error:
        sys.exit(f"{method} {path}: {response.status_code} {response.text}")
    return response.json() if response.content else None


def deploy(api: httpx.Client, plan: Json, weights: Json, **more: Any) -> Any:
    """Plan, choose one placement of the front, and reserve it."""
    return call(api, "POST", "/deployments", {"plan": plan, "selection": {"weights": weights}} | more)


def carry_out(changes: Json) -> None:
    """A real orchestrator acts here, in this order, so that no working route is broken."""
    for instance in changes["start"]:
        print(f"  start {instance['vnf']} on {instance['server']}")
    for route in changes["switch"]:
        backup = f", backed up by {' > '.join(route['backup']['nodes'])}" if route["backup"] else ""
        print(f"  switch {route['request']} to {' > '.join(route['nodes'])}{backup}")
    for request in changes["withdraw"]:
        print(f"  withdraw {request}")
    for instance in changes["stop"]:
        print(f"  stop {instance['vnf']} on {instance['server']}")


def main(api: httpx.Client) -> None:
    topology = call(api, "POST", "/topologies", TOPOLOGY)
    problem = {"topology_id": topology["id"], "vnfs": VNFS, "requests": REQUESTS}

    print("Deploying")
    deployment = deploy(api, problem, {"latency": 100, "cpu": 1})
    carry_out(deployment["changes"])
    addition = {"replaces": deployment["id"], "added_requests": [VOICE], "keep_existing": True}
    deployment = deploy(api, addition, {"latency": 100, "cpu": 1})
    carry_out(deployment["changes"])

    report = call(api, "GET", f"/deployments/{deployment['id']}/failures")
    print("If a server failed")
    servers = [item for item in report["items"] if item["kind"] == "server"]
    for item in servers:
        print(
            f"  {item['id']}: {len(item['switched'])} would switch, {item['lost_mbps']:g} Mbps would be lost"
        )

    failed = next(item["id"] for item in servers if "web" in item["switched"])
    print(f"{failed} has failed")
    changed = call(api, "PATCH", f"/topologies/{topology['id']}", {"unavailable": {"servers": [failed]}})
    for affected in changed["affected_deployments"]:
        failover = {"replaces": affected, "keep_existing": True}
        pending = deploy(api, failover, {"migrations": 3, "latency": 1}, hold=True)
        carry_out(pending["changes"])  # old and new both have their capacity meanwhile
        deployment = call(api, "POST", f"/deployments/{pending['id']}/confirm")

    print("For Kubernetes")
    export = call(api, "GET", f"/deployments/{deployment['id']}/export?format=kubernetes")
    for item in export["manifest"]["items"]:
        [host] = item["spec"]["template"]["spec"]["nodeSelector"].values()
        print(f"  {item['metadata']['name']} on {host}")

    call(api, "DELETE", f"/deployments/{deployment['id']}")
    print("Released")


if __name__ == "__main__":
    url = sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000"
    key = os.environ.get("CHAINPLACE_API_KEY")
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    with httpx.Client(base_url=f"{url.rstrip('/')}/v1", headers=headers, timeout=60) as client:
        main(client)

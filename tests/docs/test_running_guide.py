"""The guide to a network that runs does what it says."""

import json
import os
import subprocess
import sys
from pathlib import Path

import httpx

from tests.docs.manual import code
from tests.support.servers import find_binary

PAGE = "guides/running-networks.md"


def test_its_commands_free_two_servers_and_drain_one(service_url, tmp_path):
    find_binary("jq")
    for name, table in zip(("hosts.csv", "instances.csv"), code(PAGE, "csv"), strict=True):
        (tmp_path / name).write_text(table, encoding="utf-8")
    script = "".join(code(PAGE, "sh") + code(PAGE, "bash")).replace("http://127.0.0.1:8000", service_url)
    script = script.replace("instances instances.csv", f"instances instances.csv --url {service_url}")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    command = ["bash", "-eo", "pipefail", "-c", script.replace("rebalance ", "rebalance --time-limit 0.3 ")]
    done = subprocess.run(
        command, cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(code(PAGE, "text")[0])
    assert done.stdout.count("1 of 1 step is done.") == 2


def test_its_chain_is_adopted(service_url):
    link = {"id": "ab", "source": "a", "target": "b", "delay_ms": 2}
    servers = [{"id": "host-1", "node": "a", "resources": {"cpu": 4}}]
    topology = {"nodes": [{"id": "a"}, {"id": "b"}], "servers": servers, "links": [link]}
    with httpx.Client(base_url=f"{service_url}/v1", trust_env=False) as api:
        body = code(PAGE, "json")[0].replace("top_...", api.post("/topologies", json=topology).json()["id"])
        [route] = api.post("/deployments", json=json.loads(body)).json()["placement"]["routes"]
    assert route["segments"] == [[], ["ab"]]

import json
import re
import subprocess

import pytest

from solvers.chains import Placement, evaluate, parse_problem
from tests.support.servers import find_binary

VIMS = ["11111111-1111-4111-8111-111111111111", "aaaaaaaa-2222-4222-8222-222222222222"]
HOSTILE = [
    *("fw", "FW", "f w", "f_w", "f-w", "-", "..", "9", "no", "null", "Köln", "Koln", "防火墙", "💥", "fw\n"),
    *("a: b\n---\nkind: Secret", "$(id)", "{{ x }}", "'\";(),", "a/b~c", "x" * 199 + "a", "x" * 199 + "b"),
]


class Plan:
    """A problem and its placement, as documents to edit."""

    def __init__(self, problem, placement):
        self.problem = problem
        self.placement = placement

    def parsed(self):
        problem = parse_problem(self.problem)
        placement = Placement.model_validate(self.placement)
        assert evaluate(problem, placement).violations == []
        return problem, placement


def server(name, **labels):
    resources = dict.fromkeys(["cpu", "ram", "storage", "gpu", "nvidia.com/gpu"], 64)
    return {"id": name, "node": "n", "resources": resources, "labels": labels}


def request(name, chain):
    return {"id": name, "source": "n", "target": "n", "bandwidth_mbps": 1, "chain": chain}


def route(name, instances):
    return {"request": name, "instances": instances, "segments": [[]] * (len(instances) + 1)}


def topology(servers):
    return {"nodes": [{"id": "n", "labels": {"vim_account_id": VIMS[0]}}], "servers": servers}


@pytest.fixture
def vims():
    return VIMS


@pytest.fixture
def plan():
    problem = {
        "topology": topology([server("s1"), server("s2", vim_account_id=VIMS[1].upper()), server("idle")]),
        "vnfs": [
            {"id": "fw", "resources": {"cpu": 1.1, "ram": 0.5}, "image": "registry.example/fw:1"},
            {"id": "nat", "resources": {"cpu": 2}, "image": "registry.example/nat:1"},
        ],
        "requests": [
            request("web", ["fw", {"vnf": "nat", "name": "edge"}]),
            request("voice", ["nat"]),
            request("plain", []),
            request("refused", ["fw"]),
        ],
    }
    placement = {
        "instances": [{"id": "i1", "vnf": "fw", "server": "s1"}, {"id": "i2", "vnf": "nat", "server": "s2"}],
        "routes": [route("web", ["i1", "i2"]), route("voice", ["i2"]), route("plain", [])],
        "rejected": [{"request": "refused", "reason": "delay_bound"}],
    }
    return Plan(problem, placement)


@pytest.fixture
def hostile():
    """Each awkward id names a server, a type, a step, an instance and a request."""
    problem = {
        "topology": topology([server(name) for name in HOSTILE]),
        "vnfs": [{"id": name, "resources": {"cpu": 1}} for name in HOSTILE],
        "requests": [request(name, [{"vnf": name, "name": name}]) for name in HOSTILE],
    }
    placement = {
        "instances": [{"id": name, "vnf": name, "server": name} for name in HOSTILE],
        "routes": [route(name, [name]) for name in HOSTILE],
    }
    return Plan(problem, placement)


@pytest.fixture
def documented_jq(pytestconfig):
    """Runs the manual's jq program that starts so on an export, and returns the documents that it prints."""
    manual = (pytestconfig.rootpath / "docs/guides/exports.md").read_text()

    def run(start, exported, *flags):
        [program] = re.findall(f"'({re.escape(start)}[^']*)'", manual)
        command = [find_binary("jq"), "-c", *flags, program]
        output = subprocess.check_output(command, input=exported.model_dump_json().encode())
        return [json.loads(line) for line in output.splitlines()]

    return run

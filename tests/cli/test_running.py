"""From a table of instances to the last step of a rebalancing."""

import json
import re

import httpx
import pytest

HOSTS = "host,cpu\nh1,8\nh2,8\nh3,8\n"
INSTANCES = "name,cpu,host\n[red]web,2,h1\ndb,3,h2\ncache,1,h3\nqueue,1,h3\n"


@pytest.fixture
def run(chainplace, service_url, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "hosts.csv").write_text(HOSTS)
    (tmp_path / "vms.csv").write_text(INSTANCES)
    return lambda *arguments: chainplace(*arguments, "--url", service_url)


def named(prefix, done):
    assert done.exit_code == 0, done.output
    return re.search(rf"\b{prefix}_\w+", done.stdout)[0]


def test_adopt_rebalance_and_advance(run):
    adopted = run("adopt", "hosts.csv", "vms.csv")
    assert "Adopted 4 instances on 3 servers" in adopted.stdout
    planned = run("rebalance", named("top", adopted), "--time-limit", 0.2)
    assert "2 servers can be switched off, in 2 moves." in planned.stdout
    assert "move [red]web, as [red]web-v2" in planned.stdout
    rebalancing = named("reb", planned)
    assert run("advance", rebalancing, "--to-step", 2).exit_code == 2
    held = run("advance", rebalancing, "--to-step", 1).stdout
    assert held.startswith("Step 1 of 1 is held")
    assert run("advance", rebalancing, "--to-step", 1).stdout == held
    assert "1 of 1 step is done." in run("advance", rebalancing).stdout
    assert "No move was found" in run("rebalance", named("top", adopted), "--time-limit", 0.2).stdout


def test_a_drain_says_what_is_stuck_and_how_to_end_it(run):
    drain = "--drain-server", "h3", "--max-migrations", 1, "--time-limit", 0.2
    planned = run("rebalance", "hosts.csv", "--instances", "vms.csv", *drain)
    assert "h3 can be partly emptied, in 1 move." in planned.stdout
    assert "`max_migrations` leaves too few" in planned.stdout
    assert json.loads(run("advance", named("reb", planned), "--json").stdout)["status"] == "running"
    assert "is deleted" in run("advance", named("reb", planned), "--delete").stdout
    assert run("advance", named("reb", planned)).exit_code == 1


def test_pods_in_a_file_of_their_own_count_on_their_nodes_and_a_cordoned_node_is_drained(run, tmp_path):
    def item(kind, name, **fields):
        return {"apiVersion": "v1", "kind": kind, "metadata": {"name": name}} | fields

    def pod(node, cpu, owner):
        made = item(
            "Pod",
            owner + node,
            spec={"nodeName": node, "containers": [{"resources": {"requests": {"cpu": cpu}}}]},
        )
        made["metadata"]["ownerReferences"] = [{"kind": owner}]
        return made

    cores = {"n1": 4, "n2": 4, "n3": 16}
    nodes = [
        item("Node", name, spec={"unschedulable": cpu > 4}, status={"allocatable": {"cpu": cpu}})
        for name, cpu in cores.items()
    ]
    pods = [pod(node, *each) for node in cores for each in ((2, "ReplicaSet"), (1, "DaemonSet"))]
    for name, items in ("nodes.json", nodes), ("pods.json", pods):
        (tmp_path / name).write_text(json.dumps(item("List", "", items=items)))
    command = "rebalance", "nodes.json", "--instances", "pods.json", "--time-limit", 0.2
    assert "No move was found" in run(*command).stdout
    assert "Nothing can leave n3" in run(*command, "--drain-server", "n3").stdout


@pytest.mark.parametrize(
    ("row", "flags", "cause"),
    [
        ("big,7,h1", [], "this can't be what runs"),
        ("lost,1,h4", [], "vms.csv: row 6"),
        ("", ["--drain-server", "H1"], "--drain-server: unknown server 'H1'"),
        ("", ["--weight", "cpu=1"], "--weight"),
    ],
)
def test_bad_input_leaves_nothing_stored(run, service_url, tmp_path, row, flags, cause):
    (tmp_path / "vms.csv").write_text(INSTANCES + row)
    before = httpx.get(f"{service_url}/v1/topologies", trust_env=False).json()
    done = run("rebalance", "hosts.csv", "--instances", "vms.csv", *flags)
    assert (done.exit_code, cause in done.stderr) == (2, True), done.stderr
    assert httpx.get(f"{service_url}/v1/topologies", trust_env=False).json() == before

"""Exports meet a real API server and scheduler."""

import json
import time

import httpx
import pytest

from app.exports import to_kubernetes
from app.exports.names import legal_name
from solvers import chains
from solvers.chains.examples import EXAMPLES
from tests.support.kubernetes import control_plane
from tests.support.servers import find_program

ZONE = "topology.kubernetes.io/zone"
QUICK = {"objectives": ["latency"], "max_evaluations": 50, "seed": 1}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with control_plane(tmp_path_factory.mktemp("cluster")) as started:
        yield started


@pytest.fixture(scope="module")
def call(service_url):
    with httpx.Client(base_url=f"{service_url}/v1", trust_env=False, timeout=120) as client:

        def called(method, path, body=None, **options):
            answer = client.request(method, path, json=body, **options)
            assert answer.is_success, answer.text
            return answer.json() if answer.content else None

        yield called


def settled(cluster, exported, is_right):
    """The pods, as sorted pairs of an instance and its node, once they are right or patience ends."""
    deadline = time.monotonic() + 120
    while True:
        pods = cluster.pods(exported["selector"])
        found = sorted(
            (pod["metadata"]["annotations"]["chainplace/instance"], pod["spec"].get("nodeName", ""))
            for pod in pods
        )
        if is_right(found) or time.monotonic() > deadline:
            return found
        time.sleep(0.3)


def assert_bound(cluster, exported, instances, node_of=str):
    planned = sorted((each["id"], node_of(each["server"])) for each in instances)
    assert settled(cluster, exported, planned.__eq__) == planned


def run(cluster, exported, *steps):
    return "".join(cluster.run(exported["commands"][step], exported["manifest"]) for step in steps)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=() if name in ("worked-example", "5g-core") else pytest.mark.outside)
        for name in EXAMPLES
    ],
)
def test_every_pod_of_an_example_is_bound_where_it_was_planned(cluster, kernels, name):
    problem = EXAMPLES[name].problem().model_copy(deep=True)
    units = {"cpu": ("cpu", ""), "ram": ("memory", "Gi"), "storage": ("ephemeral-storage", "Gi")}
    nodes = []
    for server in problem.topology.servers:
        server.labels = server.labels | {"kubernetes.io/hostname": (node := legal_name(server.id, name))}
        amounts = {
            units[of][0]: f"{amount}{units[of][1]}" for of, amount in server.resources.items() if of in units
        }
        nodes.append((node, {"pool": "examples"}, amounts))
    cluster.add_nodes(nodes)
    options = chains.SolverOptions(algorithm="greedy", objectives=["energy_cost"], seed=1)
    placement = chains.expand(problem, chains.solve(problem, options).solutions[0]).placement
    exported = to_kubernetes(problem, placement, name).model_dump()
    run(cluster, exported, "start")
    assert_bound(
        cluster, exported, placement.model_dump()["instances"], lambda server: legal_name(server, name)
    )


def imported(cluster, call, pool):
    files = [
        ("file", (kind, cluster.run(f"kubectl get {kind} -l pool={pool} -o json")))
        for kind in ("nodes", "pods")
    ]
    return call("POST", "/topologies/import", files=files)


def request(name, zone, *chain, **more):
    return {"id": name, "source": zone, "target": zone, "bandwidth_mbps": 1, "chain": list(chain)} | more


def deployed(call, plan, **query):
    deployment = call("POST", "/deployments", {"plan": plan | {"solver": QUICK}})
    return deployment, call(
        "GET", f"/deployments/{deployment['id']}/export", params={"format": "kubernetes"} | query
    )


def test_a_cluster_is_imported_filled_to_the_brim_and_applied_twice(cluster, call):
    amounts = {"cpu": "3", "memory": "2Gi", "hugepages-1Gi": "4Gi", "example.com/nic": "1"}
    cluster.add_nodes([("brim", {"pool": "brim", ZONE: "z"}, amounts)])
    container = {"name": "c", "image": "x", "resources": {"requests": {"cpu": "1", "memory": "1Gi"}}}
    other = {
        "metadata": {"name": "other", "labels": {"pool": "brim"}},
        "spec": {"nodeName": "brim", "containers": [container]},
    }
    cluster.run("kubectl create -f -", {"apiVersion": "v1", "kind": "Pod"} | other)
    topology = imported(cluster, call, "brim")
    assert topology["servers"][0]["resources"] == {
        "cpu": 2,
        "ram": 1,
        "hugepages-1Gi": 4,
        "example.com/nic": 1,
        "pods": 249,
    }
    vnfs = [
        {"id": "seventh", "resources": {"cpu": 2 / 7, "ram": 1 / 7}, "image": " registry.example/a:1\n"},
        {"id": "fast", "resources": {"hugepages-1Gi": 4, "example.com/nic": 1, "requests.example.com/x": 0}},
    ]
    requests = [*(request(f"r{n}", "z", "seventh") for n in range(7)), request("dpdk", "z", "fast")]
    plan = {
        "topology_id": topology["id"],
        "vnfs": vnfs,
        "requests": requests,
        "rules": {"share_instances": False},
    }
    deployment, exported = deployed(call, plan, qos="guaranteed")
    run(cluster, exported, "start")
    assert_bound(cluster, exported, deployment["placement"]["instances"])
    assert [pod["status"]["qosClass"] for pod in cluster.pods(exported["selector"])].count("Guaranteed") == 7
    assert run(cluster, exported, "start").count(" unchanged\n") == 8


def test_a_failover_an_upgrade_and_a_release_leave_the_planned_pods(cluster, call):
    cluster.add_nodes([(f"day-{zone}", {"pool": "day", ZONE: zone}, {"cpu": "2"}) for zone in "abc"])
    vnfs = [{"id": "fw", "resources": {"cpu": 2}, "image": "registry.example/fw:1"}]
    protected = request("r", "a", "fw", protection="server", target="b")
    deployment, exported = deployed(
        call, {"topology_id": imported(cluster, call, "day")["id"], "vnfs": vnfs, "requests": [protected]}
    )
    run(cluster, exported, "start")
    running = deployment["placement"]["instances"]
    assert len(running) == 2
    assert_bound(cluster, exported, running)

    down = {"unavailable": {"servers": [running[0]["server"]]}}
    deployment, exported = deployed(call, {"replaces": deployment["id"]} | down)
    assert exported["commands"]["make_room"] is None
    run(cluster, exported, "start")
    assert_bound(cluster, exported, [*running, *deployment["changes"]["start"]])
    run(cluster, exported, "stop_the_rest")
    assert_bound(cluster, exported, deployment["placement"]["instances"])

    smaller = [vnfs[0] | {"resources": {"cpu": 1}, "image": "registry.example/fw:2"}]
    running = deployment["placement"]["instances"]
    deployment, exported = deployed(call, {"replaces": deployment["id"], "vnfs": smaller} | down)
    warned = {each["code"]: each["ids"] for each in exported["warnings"]}["no_room_to_start"]
    assert warned == [each["id"] for each in deployment["changes"]["start"]]
    run(cluster, exported, "make_room")
    assert_bound(cluster, exported, [])
    run(cluster, exported, "start", "stop_the_rest")
    assert_bound(cluster, exported, deployment["placement"]["instances"])
    assert "fw:1" not in json.dumps(cluster.pods(exported["selector"]))

    deployment, exported = deployed(
        call, {"replaces": deployment["id"], "changed_requests": [request("r", "a")]}
    )
    assert exported["commands"]["start"] is None
    run(cluster, exported, "stop_the_rest")
    assert_bound(cluster, exported, [])

    deployment, exported = deployed(call, {"replaces": deployment["id"], "changed_requests": [protected]})
    run(cluster, exported, "start")
    assert_bound(cluster, exported, deployment["placement"]["instances"])
    call("DELETE", f"/deployments/{deployment['id']}")
    run(cluster, exported, "release")
    assert_bound(cluster, exported, [])


def test_a_pod_on_a_tainted_node_is_bound_as_planned(cluster, call):
    cluster.add_nodes([("bank", {"pool": "bank", ZONE: "z"}, {"cpu": "8", "memory": "8Gi"})])
    cluster.run("kubectl taint node bank dedicated=bank:NoSchedule example.com/gpu:NoExecute")
    nodes = cluster.run("kubectl get nodes -l pool=bank -o json")
    topology = call("POST", "/topologies/import", content=nodes, params={"tainted": "keep"})
    vnf = {
        "id": "upf",
        "resources": {"cpu": 2, "ram": 1},
        "single_numa": True,
        "tolerations": ["example.com/gpu"],
    }
    requests = [request("r", "z", "upf", tolerations=["dedicated=bank"])]
    deployment, exported = deployed(
        call, {"topology_id": topology["id"], "vnfs": [vnf], "requests": requests}
    )
    run(cluster, exported, "start")
    assert_bound(cluster, exported, deployment["placement"]["instances"])
    assert cluster.pods(exported["selector"])[0]["status"]["qosClass"] == "Guaranteed"


def test_each_cluster_gets_its_own_pods_in_the_namespace(cluster, call):
    amounts = {"cpu": "1", "memory": "1Gi"}
    cluster.add_nodes([(name, {"pool": "cities", ZONE: name}, amounts) for name in ("hamburg", "munich")])
    cluster.run("kubectl create namespace edge")
    plan = {
        "topology_id": imported(cluster, call, "cities")["id"],
        "vnfs": [{"id": "fw", "resources": {"cpu": 1}, "image": "fw"}],
        "requests": [request(name, name, {"vnf": "fw", "server": name}) for name in ("hamburg", "munich")],
    }
    _, exported = deployed(call, plan, cluster_label=ZONE, namespace="edge")
    assert [each["cluster"] for each in exported["clusters"]] == ["hamburg", "munich"]
    for own in exported["clusters"]:  # as both are applied to one real cluster here, each prunes the other
        run(cluster, own, "start", "stop_the_rest")
        [found] = json.loads(cluster.run("kubectl get deployments --namespace edge -o json"))["items"]
        assert found["spec"]["template"]["spec"]["nodeSelector"] == {"kubernetes.io/hostname": own["cluster"]}


def test_the_helm_chart_is_accepted_where_only_restricted_pods_are(cluster, pytestconfig):
    cluster.run("kubectl create namespace strict")
    cluster.run("kubectl label namespace strict pod-security.kubernetes.io/warn=restricted")
    chart = f"{find_program('helm')} template main {pytestconfig.rootpath}/deploy/chainplace"
    assert "set secret" in cluster.run(f"{chart} --set image=x 2>&1", check=False)
    values = "--set image=chainplace:1,secret=settings,settings.MAX_REQUESTS=2000000"
    create = "kubectl create --namespace strict --validate=strict --warnings-as-errors -f -"
    cluster.run(f"{chart} {values} | {create}")
    made = json.loads(cluster.run("kubectl get deployments,jobs --namespace strict -o json"))["items"]
    assert [each["metadata"]["name"] for each in made] == ["main-api", "main-worker", "main-migration"]
    for each in made:
        [container] = each["spec"]["template"]["spec"]["containers"]
        assert {"name": "CHAINPLACE_MAX_REQUESTS", "value": "2000000"} in container["env"]
        assert ("readinessProbe" in container) == (each["kind"] == "Deployment")

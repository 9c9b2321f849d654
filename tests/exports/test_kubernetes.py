import re

import kubernetes_validate
import pytest
from kubernetes_validate.utils import latest_version

from app.exports import to_kubernetes
from solvers.validation import InputError

HOSTNAME = "kubernetes.io/hostname"


def exported(plan, deployment_id="d1"):
    return to_kubernetes(*plan.parsed(), deployment_id)


def warnings(result):
    return {warning.code: warning.ids for warning in result.warnings}


def names(result):
    return [item["metadata"]["name"] for item in result.manifest["items"]]


def pods(result):
    return [item["spec"]["template"]["spec"] for item in result.manifest["items"]]


def assert_acceptable(item):
    """The schema has no rules for names and labels, so those of Kubernetes' manual are checked beside it."""
    kubernetes_validate.validate(item, latest_version(), strict=True)
    assert re.fullmatch("[a-z]([-a-z0-9]{0,61}[a-z0-9])?", item["metadata"]["name"])
    template = item["spec"]["template"]
    for labels in (
        item["metadata"]["labels"],
        template["metadata"]["labels"],
        template["spec"]["nodeSelector"],
    ):
        for value in labels.values():
            assert re.fullmatch("[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?", value)
    assert item["spec"]["selector"]["matchLabels"].items() <= template["metadata"]["labels"].items()


def test_each_instance_is_a_deployment_on_its_server(plan, documented_jq):
    plan.problem["topology"]["servers"][1]["labels"][HOSTNAME] = "worker-7.example"
    result = exported(plan)
    [manifest] = documented_jq(".manifest", result)
    assert (manifest["apiVersion"], manifest["kind"]) == ("v1", "List")
    for item in manifest["items"]:
        assert_acceptable(item)
        assert result.selector in [f"{key}={value}" for key, value in item["metadata"]["labels"].items()]
    assert [pod["nodeSelector"] for pod in pods(result)] == [{HOSTNAME: "s1"}, {HOSTNAME: "worker-7.example"}]
    [container] = pods(result)[0]["containers"]
    assert container["image"] == "registry.example/fw:1"
    assert container["resources"] == {"requests": {"cpu": "1100m", "memory": "512Mi"}}
    assert warnings(result) == {
        "routes": ["web", "voice", "plain"],
        "rejected": ["refused"],
        "units": ["ram"],
    }


def test_any_ids_give_legal_distinct_names_and_stay_text(hostile):
    result = exported(hostile, "Not/legal")
    ids = [instance["id"] for instance in hostile.placement["instances"]]
    for item, name in zip(result.manifest["items"], ids, strict=True):
        assert_acceptable(item)
        assert set(item["metadata"]["annotations"].values()) == {name}
    hosts = [pod["nodeSelector"][HOSTNAME] for pod in pods(result)]
    assert len(set(names(result))) == len(set(hosts)) == len(ids)
    assert warnings(result)["hostname"] == [
        name for name in ids if name not in ("fw", "f-w", "9", "no", "null")
    ]


def test_a_name_lasts_as_long_as_its_instance_stays(plan):
    before = names(exported(plan))
    assert before[0] == "fw-1d2c3eaa7038"  # a release that changed it would restart every pod
    assert not set(before) & set(names(exported(plan, "d2")))
    plan.placement["instances"][0]["server"] = "idle"
    plan.placement["instances"].reverse()
    stayed, moved = names(exported(plan))
    assert stayed == before[1]
    assert moved not in before


def test_resources_are_rounded_down_or_reported(plan):
    plan.problem["vnfs"][0]["resources"] = {"cpu": 1e-7, "storage": 10, "gpu": 1, "nvidia.com/gpu": 2}
    result = exported(plan)
    assert_acceptable(result.manifest["items"][0])
    assert pods(result)[0]["containers"][0]["resources"] == {
        "requests": {"cpu": "0", "ephemeral-storage": "10Gi", "nvidia.com/gpu": "2"},
        "limits": {"nvidia.com/gpu": "2"},
    }
    assert warnings(result)["resources"] == ["cpu", "gpu"]


def test_a_missing_image_is_reported_and_can_never_be_pulled(plan):
    del plan.problem["vnfs"][0]["image"]
    result = exported(plan)
    assert warnings(result)["missing_image"] == ["fw"]
    assert pods(result)[0]["containers"][0]["image"].startswith("no-image.invalid/")


@pytest.mark.parametrize("hostname", ["", "two words", "x" * 64])
def test_an_impossible_hostname_is_refused(plan, hostname):
    plan.problem["topology"]["servers"][1]["labels"][HOSTNAME] = hostname
    with pytest.raises(InputError, match=r"/topology/servers/1/labels/kubernetes\.io~1hostname: server 's2'"):
        exported(plan)


@pytest.mark.parametrize(
    ("resources", "requests", "limits"),
    [
        ({"cpu": 2, "memory": 0.2}, {"cpu": "2", "memory": "209715Ki"}, ()),
        ({"cpu": 1 / 3, "ram": 1.5, "memory": 1}, {"cpu": "333m", "memory": "1536Mi"}, ()),
        ({"hugepages-2Mi": 0.1}, {"cpu": "0", "hugepages-2Mi": "102Mi"}, ["hugepages-2Mi"]),
        ({"a.io/x": 2000, "requests.a.io/x": 1, "pods": 1}, {"a.io/x": "2k"}, ["a.io/x"]),
    ],
)
def test_quantities_are_canonical_and_never_more_than_planned(plan, resources, requests, limits):
    plan.problem["vnfs"][0]["resources"] = resources
    plan.problem["topology"]["servers"][0]["resources"] |= resources
    [container] = pods(exported(plan))[0]["containers"]
    assert container["resources"]["requests"] == requests
    assert container["resources"].get("limits", {}) == {name: requests[name] for name in limits}


def test_part_of_a_huge_page_is_refused(plan):
    for holder in (plan.problem["vnfs"][0], plan.problem["topology"]["servers"][0]):
        holder["resources"]["hugepages-1Gi"] = 0.5
    with pytest.raises(
        InputError, match=r"/vnfs/0/resources/hugepages-1Gi: 0\.5 GiB is less than one such page"
    ):
        exported(plan)


def test_a_pod_without_memory_is_not_guaranteed(plan):
    assert warnings(to_kubernetes(*plan.parsed(), "d", qos="guaranteed"))["not_guaranteed"] == ["nat"]


@pytest.mark.parametrize(
    ("name", "is_asked_for"),
    [("rdma/hca_shared_devices_a", True), ("k8s.v1/a", True), ("kubernetes.io/a", False), ("RDMA/a", False)],
)
def test_an_extended_resource_needs_only_a_slash(plan, name, is_asked_for):
    plan.problem["vnfs"][0]["resources"][name] = plan.problem["topology"]["servers"][0]["resources"][name] = 1
    resources = pods(exported(plan))[0]["containers"][0]["resources"]
    assert resources.get("limits") == ({name: "1"} if is_asked_for else None)


def test_a_limit_on_pods_that_the_plan_did_not_count_is_a_warning(plan):
    plan.problem["topology"]["servers"][0]["resources"]["pods"] = 1
    plan.problem["rules"] = {"count_pods": False}
    assert "pod_limit" not in warnings(exported(plan))
    plan.placement["instances"][1]["server"] = "s1"
    assert warnings(exported(plan))["pod_limit"] == ["s1"]


def test_servers_of_one_hostname_are_named(plan):
    for each in plan.problem["topology"]["servers"]:
        each["labels"]["kubernetes.io/hostname"] = "w1"
    assert warnings(to_kubernetes(*plan.parsed(), "d"))["shared_hostname"] == ["s1", "s2"]

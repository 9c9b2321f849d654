"""Reads the nodes, pods and NUMA cells in a list that kubectl printed, with their amounts in our units."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, TypeVar

from app.formats.notes import FormatError, Notes, quoted

_KINDS = ("Node", "Pod", "NodeResourceTopology")
_ENDED = ("Succeeded", "Failed")
_STATUS_LISTS = ("initContainerStatuses", "containerStatuses")
_OUR_NAMES = {"memory": "ram", "ephemeral-storage": "storage"}
_QUANTITY = re.compile(
    r"\+?([0-9]{1,20}(?:\.[0-9]{0,20})?|\.[0-9]{1,20})(?:([KMGTPE]i|[numkMGTPE])|[eE]([-+]?[0-9]{1,2}))?"
)
_SUFFIXES = {
    suffix: Fraction(1000) ** power for power, suffix in enumerate(["n", "u", "m", "", *"kMGTPE"], -3)
}
_SUFFIXES |= {f"{prefix}i": Fraction(1024) ** power for power, prefix in enumerate("KMGTPE", 1)}
_GIB = 2**30

Kind = TypeVar("Kind", dict[str, Any], list[Any], str)


@dataclass(frozen=True)
class ClusterNode:
    name: str
    place: str
    labels: dict[str, str]
    allocatable: dict[str, Fraction]
    hindrance: str | None
    """The reason why no pod could run on the node, whatever it tolerates, if there is one."""
    taints: list[str]
    """The taints that keep pods away, each as `key` or `key=value`."""
    uid: str = ""
    cells: list[dict[str, Fraction]] = field(default_factory=list)


@dataclass(frozen=True)
class Cell:
    """A NUMA cell, as a NodeResourceTopology reports it."""

    allocatable: dict[str, Fraction]
    available: dict[str, Fraction]


@dataclass(frozen=True)
class Pod:
    name: str
    """The namespace and the name."""
    node: str
    requests: dict[str, Fraction]
    unreserved: dict[str, Fraction] | None
    """For a pod that chainplace exported, what was added to it and so is not reserved, such as a sidecar."""
    is_bound_to_node: bool
    """Whether it is part of its node, as a DaemonSet's pod or a static pod is, and so never moves."""
    node_selector: dict[str, str]
    tolerations: list[tuple[str, str | None]]
    """The key of each taint that it tolerates, or an empty text for all, and the value unless any is tolerated."""
    unread_rules: list[str]
    """The names of its other rules on where it may run."""


@dataclass
class Cluster:
    """The nodes and the running pods in one file."""

    version: tuple[str, str]
    """The list's kind and `resourceVersion`, which all its pages share."""
    is_cut_short: bool
    nodes: list[ClusterNode] = field(default_factory=list)
    pods: list[Pod] = field(default_factory=list)
    cells: dict[str, list[Cell]] = field(default_factory=dict)
    """The NUMA cells, by the name of their node."""


def is_cluster(document: object) -> bool:
    if not (isinstance(document, dict) and "apiVersion" in document):
        return False
    kind, items = str(document.get("kind")), document.get("items")
    if kind == "List" and isinstance(items, list):
        return not items or any(isinstance(item, dict) and item.get("kind") in _KINDS for item in items)
    return kind.removesuffix("List") in _KINDS


def read_cluster(document: object, notes: Notes) -> Cluster:
    if not (isinstance(document, dict) and is_cluster(document)):
        raise FormatError("expected what `kubectl get nodes -o json` prints")
    whole = _Object(document, "")
    about = whole.at("metadata").fields
    cluster = Cluster(
        (str(document["kind"]), str(about.get("resourceVersion") or "")), bool(about.get("continue"))
    )
    for item in whole.each("items") if "items" in document else [whole]:
        kind = item.get("kind", str) or str(document["kind"]).removesuffix("List")
        if kind == "Node":
            cluster.nodes.append(_node(item))
        elif kind == "NodeResourceTopology":
            cluster.cells[item.at("metadata").get("name", str)] = _cells(item)
        elif kind != "Pod":
            notes.name(
                "unread_objects",
                "Objects other than nodes, pods and NUMA topologies were not read",
                quoted(kind),
            )
        elif item.at("spec").get("nodeName", str) and item.at("status").get("phase", str) not in _ENDED:
            cluster.pods.append(_pod(item))
    return cluster


@dataclass(frozen=True)
class _Object:
    """A JSON object that knows its place in the file, for error messages."""

    fields: dict[str, Any]
    place: str

    def get(self, name: str, kind: type[Kind]) -> Kind:
        value = self.fields.get(name)
        if value is not None and not isinstance(value, kind):
            raise FormatError(
                f"{self.place}/{name}: must be {'a list' if kind is list else 'text' if kind is str else 'an object'}"
            )
        return value or kind()

    def at(self, name: str) -> "_Object":
        return _Object(self.get(name, dict), f"{self.place}/{name}")

    def each(self, name: str) -> list["_Object"]:
        listed = _Object(
            {str(index): item for index, item in enumerate(self.get(name, list))}, f"{self.place}/{name}"
        )
        return [listed.at(index) for index in listed.fields]

    def amounts(self) -> dict[str, Fraction]:
        return {_OUR_NAMES.get(name, name): self._amount(name) for name in self.fields}

    def _amount(self, name: str) -> Fraction:
        if not (found := _QUANTITY.fullmatch(str(self.fields[name]))):
            raise FormatError(
                f"{self.place}: {quoted(name)} is {quoted(self.fields[name])}, which is no quantity"
            )
        amount = Fraction(found[1]) * _SUFFIXES[found[2] or ""] * Fraction(10) ** int(found[3] or 0)
        return amount / _GIB if name in _OUR_NAMES or name.startswith("hugepages-") else amount


def _node(item: _Object) -> ClusterNode:
    if not (name := item.at("metadata").get("name", str)):
        raise FormatError(f"{item.place}/metadata/name: the node has no name")
    labels = {key: str(value) for key, value in item.at("metadata").get("labels", dict).items()}
    allocatable = item.at("status").at("allocatable").amounts() or item.at("status").at("capacity").amounts()
    hindrance = _hindrance(item) if allocatable else "it reports no resources"
    taints = (
        each for each in item.at("spec").each("taints") if each.fields.get("effect") != "PreferNoSchedule"
    )
    names = (
        "=".join(str(part) for name in ("key", "value") if (part := each.fields.get(name))) for each in taints
    )
    uid = str(item.at("metadata").fields.get("uid") or "")
    return ClusterNode(name, item.place, labels, allocatable, hindrance, list(dict.fromkeys(names)), uid)


def _cells(topology: _Object) -> list[Cell]:
    def amounts(zone: _Object, *fields: str) -> dict[str, Fraction]:
        """Reads each resource from the first of these fields that it has."""
        found = {
            each.get("name", str): next((each.fields[name] for name in fields if name in each.fields), 0)
            for each in zone.each("resources")
        }
        return _Object(found, f"{zone.place}/resources").amounts()

    zones = [zone for zone in topology.each("zones") if zone.get("type", str) == "Node"]
    zones.sort(key=lambda zone: (len(zone.get("name", str)), zone.get("name", str)))  # node-2 before node-10
    return [
        Cell(amounts(zone, "allocatable", "capacity"), amounts(zone, "available", "allocatable", "capacity"))
        for zone in zones
    ]


def _hindrance(node: _Object) -> str | None:
    if node.at("spec").fields.get("unschedulable"):
        return "cordoned"
    for condition in node.at("status").each("conditions"):
        if condition.fields.get("type") == "Ready" and str(condition.fields.get("status")) != "True":
            return "not ready"
    return None


def _pod(item: _Object) -> Pod:
    about = item.at("metadata")
    name = "/".join(about.get(part, str) for part in ("namespace", "name")).strip("/") or item.place
    is_ours = "chainplace/deployment" in about.get("labels", dict)
    requests = _requests(item) | {"pods": Fraction(1)}
    spec = item.at("spec")
    owners = {each.get("kind", str) for each in about.each("ownerReferences")}
    rules = {
        name: spec.at("affinity").at(name).fields.get("requiredDuringSchedulingIgnoredDuringExecution")
        for name in ("nodeAffinity", "podAffinity", "podAntiAffinity")
    }
    spreads = spec.each("topologySpreadConstraints")
    rules["topologySpreadConstraints"] = any(
        each.fields.get("whenUnsatisfiable") != "ScheduleAnyway" for each in spreads
    )
    rules["volumes"] = any(
        each.fields.keys() & {"persistentVolumeClaim", "hostPath"} for each in spec.each("volumes")
    )
    return Pod(
        name,
        spec.get("nodeName", str),
        requests,
        _requests(item, but="vnf") if is_ours else None,
        is_bound_to_node=not owners.isdisjoint({"DaemonSet", "Node"}),
        node_selector={key: str(value) for key, value in spec.get("nodeSelector", dict).items()},
        tolerations=[
            (
                str(each.get("key") or ""),
                None if each.get("operator") == "Exists" else str(each.get("value") or ""),
            )
            for each in (toleration.fields for toleration in spec.each("tolerations"))
        ],
        unread_rules=[name for name, is_set in rules.items() if is_set],
    )


def _requests(pod: _Object, but: str | None = None) -> dict[str, Fraction]:
    """Adds up a pod's requests as the scheduler does: the most that runs at one time, plus the pod's overhead."""
    spec, status = pod.at("spec"), pod.at("status")
    statuses = {each.get("name", str): each for key in _STATUS_LISTS for each in status.each(key)}
    is_infeasible = status.fields.get("resize") == "Infeasible" or any(
        (each.fields.get("type"), each.fields.get("reason")) == ("PodResizePending", "Infeasible")
        for each in status.each("conditions")
    )

    def resized(wanted: dict[str, Fraction], actual: _Object | None) -> dict[str, Fraction]:
        """During a resize, the larger of the old and the new size counts. A size that can never be given does not."""
        held = (
            [actual.at("resources").at("requests").amounts(), actual.at("allocatedResources").amounts()]
            if actual
            else []
        )
        sizes = held if is_infeasible and any(held) else [wanted, *held]
        return {name: max(size.get(name, Fraction(0)) for size in sizes) for each in sizes for name in each}

    lasting = defaultdict[str, Fraction](Fraction)
    peak = defaultdict[str, Fraction](Fraction)
    starters = [(each, each.fields.get("restartPolicy") == "Always") for each in spec.each("initContainers")]
    for container, stays in [*starters, *((each, True) for each in spec.each("containers"))]:
        if container.get("name", str) == but:
            continue
        resources = container.at("resources")
        wanted = resources.at("limits").amounts() | resources.at("requests").amounts()
        for name, amount in resized(wanted, statuses.get(container.get("name", str))).items():
            peak[name] = max(peak[name], lasting[name] + amount)
            lasting[name] += amount * stays
    if not but and (of_the_pod := spec.at("resources").at("requests").amounts()):
        peak.update(resized(of_the_pod, status))
    for name, amount in spec.at("overhead").amounts().items():
        peak[name] += amount
    return peak

"""The nodes and pods of a list that kubectl printed, with their amounts in our units."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, TypeVar

from app.formats.notes import FormatError, Notes, quoted

_KINDS = ("Node", "Pod")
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
    """Why no exported pod would be bound to it."""


@dataclass
class Cluster:
    nodes: list[ClusterNode] = field(default_factory=list)
    pods: dict[str, tuple[str, dict[str, Fraction]]] = field(default_factory=dict)
    """By namespace and name, each running pod's node and requests."""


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
    cluster = Cluster()
    for item in _Object(document, "").each("items") if "items" in document else [_Object(document, "")]:
        kind = item.get("kind", str) or str(document["kind"]).removesuffix("List")
        if kind == "Node":
            cluster.nodes.append(_node(item))
        elif kind != "Pod":
            notes.name("unread_objects", "Objects other than nodes and pods were not read", quoted(kind))
        elif (node := item.at("spec").get("nodeName", str)) and item.at("status").get("phase", str) not in (
            "Succeeded",
            "Failed",
        ):
            name = "/".join(item.at("metadata").get(part, str) for part in ("namespace", "name"))
            cluster.pods[name.strip("/") or item.place] = node, _requests(item.at("spec"))
    return cluster


@dataclass(frozen=True)
class _Object:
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
    return ClusterNode(
        name, item.place, labels, allocatable, _hindrance(item) if allocatable else "it reports no resources"
    )


def _hindrance(node: _Object) -> str | None:
    if node.at("spec").fields.get("unschedulable"):
        return "cordoned"
    for condition in node.at("status").each("conditions"):
        if condition.fields.get("type") == "Ready" and str(condition.fields.get("status")) != "True":
            return "not ready"
    taints = (
        taint for taint in node.at("spec").each("taints") if taint.fields.get("effect") != "PreferNoSchedule"
    )
    return next((f"tainted {quoted(taint.fields.get('key'))}" for taint in taints), None)


def _requests(spec: _Object) -> dict[str, Fraction]:
    """As the scheduler counts them: the most that runs at one time, in starting or afterwards, and the overhead."""
    lasting = defaultdict[str, Fraction](Fraction)
    peak = defaultdict[str, Fraction](Fraction)
    starters = [(each, each.fields.get("restartPolicy") == "Always") for each in spec.each("initContainers")]
    for container, stays in [*starters, *((each, True) for each in spec.each("containers"))]:
        resources = container.at("resources")
        for name, amount in (resources.at("limits").amounts() | resources.at("requests").amounts()).items():
            peak[name] = max(peak[name], lasting[name] + amount)
            lasting[name] += amount * stays
    peak.update(spec.at("resources").at("requests").amounts())
    for name, amount in spec.at("overhead").amounts().items():
        peak[name] += amount
    return peak | {"pods": Fraction(1)}

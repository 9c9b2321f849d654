"""Puts a cluster's nodes on a topology as its servers, or makes a topology of their zones."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations

from app.formats.names import Names
from app.formats.notes import FormatError, Notes, quoted
from app.formats.records.record import Record
from app.formats.topology.cluster.objects import Cluster, ClusterNode
from app.formats.topology.graph import Graph
from app.formats.topology.options import TopologyOptions
from solvers.chains.model.problem import Server, Topology

ZONE = "topology.kubernetes.io/zone"

_SHORT_LABELS = {ZONE: "zone", "topology.kubernetes.io/region": "region"}
_HOSTNAME = "kubernetes.io/hostname"
_NO_ZONE = "cluster"
_HUB = "cluster network"  # which no label's value can be
_MOST_IN_A_MESH = 20


def usable_nodes(clusters: Sequence[Cluster], notes: Notes) -> list[ClusterNode]:
    """Those that take pods, less what their running pods request."""
    nodes: dict[str, ClusterNode] = {}
    for node in (node for cluster in clusters for node in cluster.nodes):
        if nodes.setdefault(node.name, node) is not node:
            raise FormatError(f"{node.place}: the cluster's node {quoted(node.name)} is given twice")
    if not nodes:
        raise FormatError("the cluster has no nodes; give what `kubectl get nodes -o json` prints")
    pods = {name: pod for cluster in clusters for name, pod in cluster.pods.items()}
    if not pods:
        notes.add("no_pods", "No running pods were given, so all that is allocatable counts as free")
    for name, (host, requests) in pods.items():
        if host in nodes:
            notes.add("running_pods", "What running pods request was taken off their nodes", quoted(name))
            left = nodes[host].allocatable
            left |= {
                each: max(Fraction(0), left[each] - amount)
                for each, amount in requests.items()
                if each in left
            }
    for node in nodes.values():
        if hindrance := node.hindrance or ("full of pods" if node.allocatable.get("pods") == 0 else None):
            notes.add(
                "unschedulable_nodes",
                "Cluster nodes that take no pods were left out",
                f"{quoted(node.name)} ({hindrance})",
            )
    if not (
        usable := [
            node for node in nodes.values() if not node.hindrance and node.allocatable.get("pods") != 0
        ]
    ):
        raise FormatError(
            "none of the cluster's nodes takes pods: each is cordoned, tainted, full or not ready"
        )
    return usable


def add_zones(graph: Graph, nodes: Sequence[ClusterNode], options: TopologyOptions) -> None:
    """For a cluster that comes with no network."""
    label = options.cluster_label or ZONE
    if options.cluster_label and not any(node.labels.get(label) for node in nodes):
        raise FormatError(f"cluster_label: none of the cluster's nodes has the label {quoted(label)}")
    for node in nodes:
        if not node.labels.get(label):
            graph.notes.add(
                "no_zone", f"Cluster nodes without {label!r} stand at {_NO_ZONE!r}", quoted(node.name)
            )
    zones = list(dict.fromkeys(node.labels.get(label) or _NO_ZONE for node in nodes))
    is_mesh = len(zones) <= _MOST_IN_A_MESH
    for zone in zones if is_mesh else [*zones, _HUB]:
        graph.add_node({"id": zone}, f"zone {quoted(zone)}")
    delay_ms = options.link_delay_ms if is_mesh else options.link_delay_ms / 2
    for source, target in combinations(zones, 2) if is_mesh else ((zone, _HUB) for zone in zones):
        link = {
            "source": source,
            "target": target,
            "capacity_mbps": options.link_capacity_mbps,
            "delay_ms": delay_ms,
        }
        graph.add_edge(link, f"zone {quoted(source)}")
    detail = (
        f"A cluster says nothing of links. Its zones were taken to be {options.link_delay_ms:g} ms apart, on links of "
        f"{options.link_capacity_mbps:g} Mbps, and traffic within a zone to be free"
    )
    graph.notes.add("assumed_links", detail, count=max(1, len(graph.edges)))


def servers_on(
    topology: Topology,
    nodes: Sequence[ClusterNode],
    options: TopologyOptions,
    notes: Notes,
    *,
    is_of_zones: bool,
) -> list[Server]:
    label = options.cluster_label or ZONE
    sites = _sites(topology, label)
    servers = []
    for node in nodes:
        value = node.labels.get(label) or (_NO_ZONE if is_of_zones else "")
        if site := value and sites.find(value):
            servers.append(_server(node, site, options))
        else:
            detail = f"Cluster nodes whose label {label!r} names no node of the network were left out"
            notes.add("unjoined_nodes", detail, f"{quoted(node.name)} ({quoted(value)})")
    if not servers:
        raise FormatError(
            f"no cluster node has a label {label!r} that names a node of the network, such as "
            f"{quoted(topology.nodes[0].id)}; name the label that does with `cluster_label`"
        )
    most_w = options.server_idle_w + options.server_load_w
    notes.add(
        "default_power",
        f"Servers draw {options.server_idle_w:g} W idle and {most_w:g} W at most",
        count=len(servers),
    )
    return servers


def _sites(topology: Topology, label: str) -> Names:
    """A node is found by its names, or by having that label too."""
    nodes = topology.nodes

    def labelled(name: str) -> Iterator[tuple[str | None, str]]:
        return ((node.labels.get(name), node.id) for node in nodes)

    own = ([(getattr(node, field), node.id) for node in nodes] for field in ("id", "file_id", "name"))
    return Names("node", *own, labelled(label), labelled(_SHORT_LABELS.get(label, label)))


def _server(node: ClusterNode, site: str, options: TopologyOptions) -> Server:
    short = {ours: node.labels[theirs] for theirs, ours in _SHORT_LABELS.items() if theirs in node.labels}
    labels = (
        {_HOSTNAME: node.name}
        | short
        | {name: value for name, value in node.labels.items() if len(name) <= 200}
    )
    fields = {
        "id": node.name,
        "node": site,
        "resources": {name: float(amount) for name, amount in node.allocatable.items() if amount},
        "labels": labels,
        "idle_w": options.server_idle_w,
        "max_w": options.server_idle_w + options.server_load_w,
    }
    return Record(f"the cluster's node {quoted(node.name)}").build(Server, fields)

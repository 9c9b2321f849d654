"""Puts a cluster's nodes on a topology as its servers, or makes a topology of their zones."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from app.formats.names import Names
from app.formats.notes import FormatError, Notes, quoted
from app.formats.records.reader import Record
from app.formats.topology.cluster.objects import Cluster, ClusterNode, Pod
from app.formats.topology.cluster.several import CLUSTER_LABEL, HOSTNAME
from app.formats.topology.graph import Graph
from app.formats.topology.normalize.sites import add_linked_sites
from app.formats.topology.options import TopologyOptions
from solvers.chains.model.problem import Server, Topology

ZONE = "topology.kubernetes.io/zone"
REGION = "topology.kubernetes.io/region"

_SHORT_LABELS = {ZONE: "zone", REGION: "region"}
_UNSCHEDULABLE = "node.kubernetes.io/unschedulable"
_NO_ZONE = "cluster"


def usable_nodes(clusters: Sequence[Cluster], options: TopologyOptions, notes: Notes) -> list[ClusterNode]:
    """Returns the nodes that accept pods, with what their running pods request subtracted."""
    nodes: dict[str, ClusterNode] = {}
    for node in (node for cluster in clusters for node in cluster.nodes):
        if nodes.setdefault(node.name, node) is not node:
            cause = f"the node {quoted(node.name)} is given twice"
            raise FormatError(f"{node.place}: {cause}; give each file once")
    if not nodes:
        raise FormatError("the cluster has no nodes; give what `kubectl get nodes -o json` prints")
    complete = {cluster.version for cluster in clusters if cluster.version[1] and not cluster.is_cut_short}
    for kind, _ in sorted({cluster.version for cluster in clusters if cluster.is_cut_short} - complete):
        detail = "Lists were cut short (they have `metadata.continue`), so nodes or pods are missing; give every page"
        notes.add("incomplete_list", detail, quoted(kind))
    _subtract_pods(nodes, [pod for cluster in clusters for pod in cluster.pods], options, notes)
    _add_cells(nodes, clusters, options, notes)
    usable = []
    occupied = {pod.node for cluster in clusters for pod in cluster.pods if not pod.is_bound_to_node}
    for node in nodes.values():
        if options.pods == "adopt" and node.name in occupied and node.allocatable:
            usable.append(_with_its_pods_only(node) if node.hindrance else node)
            continue
        hindrance = node.hindrance or ("full of pods" if node.allocatable.get("pods") == 0 else None)
        if not hindrance and node.taints and options.tainted == "skip":
            hindrance = f"tainted {quoted(node.taints[0].partition('=')[0])}"
        if hindrance:
            detail = "Cluster nodes that take no pods were left out; `tainted=keep` keeps those that are only tainted"
            notes.add("unschedulable_nodes", detail, f"{quoted(node.name)} ({hindrance})")
        else:
            usable.append(node)
    if not usable:
        raise FormatError(
            "none of the cluster's nodes takes pods: each is cordoned, tainted, full or not ready; "
            "`tainted=keep` keeps tainted nodes"
        )
    return usable


def _with_its_pods_only(node: ClusterNode) -> ClusterNode:
    """Gives a cordoned or unready node a taint of its own, which only the pods that are adopted there tolerate."""
    return replace(node, taints=[*node.taints, f"{_UNSCHEDULABLE}={node.name}"])


def _subtract_pods(
    nodes: dict[str, ClusterNode], pods: list[Pod], options: TopologyOptions, notes: Notes
) -> None:
    if not pods:
        notes.add("no_pods", "No running pods were given, so all that is allocatable counts as free")
    # A pod may be in two files, and two clusters may have pods of one name.
    for pod in {(pod.node, pod.name): pod for pod in pods if pod.node in nodes}.values():
        if pod.unreserved is not None and options.own_pods == "reserved":
            requests = pod.unreserved
            detail = (
                "Pods that chainplace exported were not subtracted, as their deployments reserve that capacity. "
                "For a new topology, which has no deployments, set `own_pods=subtract`"
            )
            notes.add("own_pods", detail, quoted(pod.name))
        elif options.pods == "adopt" and pod.unreserved is None and not pod.is_bound_to_node:
            continue
        else:
            requests = pod.requests
            notes.add("running_pods", "What running pods request was taken off their nodes", quoted(pod.name))
        left = nodes[pod.node].allocatable
        left |= {
            name: max(Fraction(0), left[name] - amount) for name, amount in requests.items() if name in left
        }


def _add_cells(
    nodes: dict[str, ClusterNode], clusters: Sequence[Cluster], options: TopologyOptions, notes: Notes
) -> None:
    """Gives the nodes their NUMA cells. Where these add up to more than a node has left, the smallest shrink first."""
    exported = (pod for cluster in clusters for pod in cluster.pods if pod.unreserved is not None)
    # What is `available` leaves out chainplace's own pods too, although their deployments reserve those cells.
    with_own_pods = {pod.node for pod in exported if options.own_pods == "reserved"}
    with_own_pods.update(nodes if options.pods == "adopt" else ())
    for name, reported in {
        name: each for cluster in clusters for name, each in cluster.cells.items()
    }.items():
        if (node := nodes.get(name)) is None:
            notes.add(
                "unjoined_cells", "NUMA topologies of nodes that were not given were not read", quoted(name)
            )
            continue
        cells = [dict(cell.allocatable if name in with_own_pods else cell.available) for cell in reported]
        # The difference is what unpinned pods take. They can run in any cell, so the largest cell stays whole.
        for resource in set().union(*cells):
            excess = sum(cell.get(resource, 0) for cell in cells) - node.allocatable.get(
                resource, Fraction(0)
            )
            for amount, index in sorted((cell.get(resource, Fraction(0)), n) for n, cell in enumerate(cells)):
                if (cut := min(amount, excess)) > 0:
                    cells[index][resource] -= cut
                    excess -= cut
        node.cells.extend({r: n for r, n in cell.items() if node.allocatable.get(r)} for cell in cells)


def _site_names(nodes: Sequence[ClusterNode], label: str) -> dict[str, str]:
    """Returns each node's value of the label. A value that several regions use gets its region in front."""
    regions = defaultdict[str, set[str]](set)
    for node in nodes:
        regions[node.labels.get(label, "")].add(node.labels.get(REGION, ""))
    names = {}
    for node in nodes:
        value = node.labels.get(label, "")
        region = node.labels.get(REGION, "") if len(regions[value] - {""}) > 1 else ""
        names[node.name] = "/".join(filter(None, (region, value)))
    return names


def add_zones(graph: Graph, nodes: Sequence[ClusterNode], options: TopologyOptions) -> None:
    """Adds a node for each zone, and links between them, for a cluster that comes without a network."""
    label = options.cluster_label or ZONE
    if options.cluster_label and not any(node.labels.get(label) for node in nodes):
        raise FormatError(f"cluster_label: none of the cluster's nodes has the label {quoted(label)}")
    names = _site_names(nodes, label)
    for node in nodes:
        if not node.labels.get(label):
            detail = f"Cluster nodes without {label!r} were put at {_NO_ZONE!r}, or at their regions if these differ"
            graph.notes.add("no_zone", detail, quoted(node.name))
        elif names[node.name] != node.labels[label]:
            detail = "Zones of one name in several regions became separate nodes"
            graph.notes.name("zones_in_several_regions", detail, quoted(names[node.name]))
    clusters = {(names[node.name], node.labels.get(CLUSTER_LABEL)) for node in nodes}
    for zone, count in sorted(Counter(zone for zone, cluster in clusters if cluster).items()):
        if count > 1:
            detail = f"Several clusters were put at one node; to part them, set `cluster_label` to {CLUSTER_LABEL!r}"
            graph.notes.name("clusters_at_one_node", detail, quoted(zone or _NO_ZONE))
    zones = list(dict.fromkeys(name or _NO_ZONE for name in names.values()))
    add_linked_sites(graph, zones, options, "A cluster", "zone")


def servers_on(
    topology: Topology,
    nodes: Sequence[ClusterNode],
    options: TopologyOptions,
    notes: Notes,
    *,
    is_of_zones: bool,
) -> list[Server]:
    label = options.cluster_label or ZONE
    sites, names = _sites(topology, label), _site_names(nodes, label)
    servers = []
    for node in nodes:
        name, value = names[node.name] or (_NO_ZONE if is_of_zones else ""), node.labels.get(label, "")
        site = name and sites.find(name)
        if not site and value and (region := node.labels.get(REGION)):
            site = sites.find(f"{region}/{value}") or sites.find(f"{region}-{value}")
            site = site or (sites.find(region) if label == ZONE else None)
            if not site and (site := sites.find(value)):
                detail = "Cluster nodes of several regions were put at one node; name a node REGION/ZONE to part them"
                notes.name("zones_in_several_regions", detail, quoted(name))
        if site:
            servers.append(_server(node, site, options))
        else:
            detail = f"Cluster nodes whose label {label!r} names no node of the network were left out"
            notes.add("unjoined_nodes", detail, f"{quoted(node.name)} ({quoted(name)})")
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
    """Indexes the network's nodes by their names, and by their own value of the cluster's label."""
    nodes = topology.nodes

    def labelled(name: str) -> Iterator[tuple[str | None, str]]:
        return ((node.labels.get(name), node.id) for node in nodes)

    own = ([(getattr(node, field), node.id) for node in nodes] for field in ("id", "file_id", "name"))
    short = _SHORT_LABELS.get(label, label)
    in_regions = ((f"{node.labels.get('region')}/{node.labels.get(short)}", node.id) for node in nodes)
    return Names("node", *own, labelled(label), labelled(short), in_regions)


def _server(node: ClusterNode, site: str, options: TopologyOptions) -> Server:
    short = {ours: node.labels[theirs] for theirs, ours in _SHORT_LABELS.items() if theirs in node.labels}
    labels = (
        {HOSTNAME: node.name}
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
    if node.taints:
        fields["taints"] = node.taints
    if node.cells:
        fields["numa"] = [{name: float(amount) for name, amount in cell.items()} for cell in node.cells]
    return Record(f"the cluster's node {quoted(node.name)}").build(Server, fields)

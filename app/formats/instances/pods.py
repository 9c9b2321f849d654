"""Reads the pods of a cluster as instances."""

from collections.abc import Iterator

from app.formats.detect import unsupported_document
from app.formats.instances.inventory import Entry
from app.formats.names import Names
from app.formats.notes import Notes, quoted
from app.formats.records.reader import Record
from app.formats.topology.cluster.objects import Pod, is_cluster, read_cluster
from solvers.chains.model.problem import Topology
from solvers.chains.model.situation import PODS


def read_pods(document: object, notes: Notes, topology: Topology, servers: Names) -> Iterator[Entry]:
    if not is_cluster(document):
        raise unsupported_document(
            document, "a table of instances, or what `kubectl get pods -o json` prints"
        )
    cluster, by_id = read_cluster(document, notes), {each.id: each for each in topology.servers}
    if cluster.is_cut_short:
        notes.add("incomplete_list", "The list was cut short (it has `metadata.continue`); give every page")
    taints = sorted({taint for server in topology.servers for taint in server.taints})
    for pod in cluster.pods:
        if pod.is_bound_to_node:
            detail = "Pods of DaemonSets and static pods never move. They count only if the topology was read with them"
            notes.add("node_pods", detail, quoted(pod.name))
        elif pod.unreserved is not None:
            notes.add(
                "own_pods",
                "Pods that chainplace exported were left out, as they are deployed already",
                quoted(pod.name),
            )
        elif (server := servers.find(pod.node)) is None:
            notes.add(
                "unknown_nodes", "Pods on nodes that the topology lacks were left out", quoted(pod.name)
            )
        else:
            for rule in pod.unread_rules:
                detail = "Rules on where pods may run were not read, so check each move of those pods"
                notes.add("unread_rules", detail, f"{quoted(pod.name)} ({rule})")
            size = {name: float(amount) for name, amount in pod.requests.items() if name != PODS}
            tolerated = [each for each in taints if each in by_id[server].taints or _tolerates(pod, each)]
            record = Record(f"pod {quoted(pod.name)}")
            yield Entry(
                record, pod.name, server, None, size, pod.node_selector, tolerated, is_size_complete=True
            )


def _tolerates(pod: Pod, taint: str) -> bool:
    key, _, value = taint.partition("=")
    return any(own_key in ("", key) and own_value in (None, value) for own_key, own_value in pod.tolerations)

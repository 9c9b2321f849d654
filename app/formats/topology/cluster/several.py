"""Keeps several clusters apart that are imported together, also where their nodes have the same names."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePosixPath

from app.formats.notes import FormatError, Notes, quoted
from app.formats.topology.cluster.objects import Cluster
from app.formats.topology.normalize.identities import unique_ids

CLUSTER_LABEL = "cluster"
HOSTNAME = "kubernetes.io/hostname"


def keep_apart(files: Sequence[tuple[str, Cluster]], notes: Notes) -> None:
    """Labels each node with its cluster, which is named after its file or folder, and renames nodes whose names repeat.

    Nothing is done for one file of nodes, or for the pages of one list.
    """
    with_nodes = [(name, cluster) for name, cluster in files if cluster.nodes]
    if len(with_nodes) < 2 or any(cluster.is_cut_short for _, cluster in with_nodes):
        return
    nodes = [node for _, cluster in with_nodes for node in cluster.nodes]
    # The same node in two files is no second node, and is refused later.
    distinct = {(node.name, node.uid or str(sorted(node.labels.items()))) for node in nodes}
    if len(distinct) < len(nodes):
        return
    repeated = {name for name, count in Counter(name for name, _ in distinct).items() if count > 1}
    for name, cluster in (each for each in files if not each[1].nodes):
        if unclear := repeated.intersection([*(pod.node for pod in cluster.pods), *cluster.cells]):
            cause = f"several clusters have a node {quoted(min(unclear))}, so it is unclear which this file describes"
            raise FormatError(
                f"{name}: {cause}; give one file for each, from `kubectl get nodes,pods -A -o json`"
            )
    paths = [PurePosixPath(name) for name, _ in with_nodes]
    stems = Counter(path.stem for path in paths)
    names = unique_ids(
        (stems[path.stem] > 1 and path.parent.name) or path.stem or CLUSTER_LABEL for path in paths
    )
    for name, (_, cluster) in zip(names, with_nodes, strict=True):
        renamed = {each: f"{name}/{each}" for each in repeated}
        cluster.nodes = [
            replace(
                node,
                name=renamed.get(node.name, node.name),
                labels={CLUSTER_LABEL: name, HOSTNAME: node.name} | node.labels,
            )
            for node in cluster.nodes
        ]
        cluster.pods = [replace(pod, node=renamed.get(pod.node, pod.node)) for pod in cluster.pods]
        cluster.cells = {renamed.get(node, node): cells for node, cells in cluster.cells.items()}
    for name in sorted(repeated):
        notes.add(
            "repeated_nodes", "Nodes of one name in several clusters were named CLUSTER/NODE", quoted(name)
        )

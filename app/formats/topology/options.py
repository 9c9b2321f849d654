"""The options of an import of a topology."""

from typing import Literal

from app.formats.headings import LINKS, NODES
from app.formats.reading import FileOptions
from solvers.chains.model.amounts import Amount, Capacity
from solvers.validation import Id, Text

TopologyFormat = Literal[
    "graphml",
    "gml",
    "sndlib",
    "sndlib-xml",
    "node-link",
    "csv",
    "chainplace",
    "xlsx",
    "gexf",
    "repetita",
    "containerlab",
    "kubernetes",
]


class TopologyOptions(FileOptions):
    """How to read a topology file, and defaults for what it lacks."""

    vocabularies = (LINKS, NODES)

    format: TopologyFormat | None = None
    """The file's format. By default it is detected from its name or its content."""
    name: Text | None = None
    """The topology's name, if the file gives none."""
    direction: Literal["auto", "arcs", "links"] = "auto"
    """Whether two edges in opposite directions are the `arcs` of one link, or two `links`."""
    link_capacity_mbps: Capacity = 10_000
    """Capacity of a link that the file gives none."""
    link_delay_ms: Amount = 1
    """Delay of a link that has no delay, no length and no geographic ends."""
    coordinates: Literal["auto", "degrees", "ignore"] = "auto"
    """Whether positions are longitude and latitude; `auto` believes those that look geographic."""
    cluster_label: Id | None = None
    """The label by which a cluster's nodes are grouped, or joined to the network's. By default, their zone."""
    pods: Literal["subtract", "adopt"] = "subtract"
    """Whether a cluster's running pods are subtracted from their nodes, or are left for you to `adopt`. The pods of
    DaemonSets and static pods are always subtracted."""
    own_pods: Literal["reserved", "subtract"] = "reserved"
    """Whether the pods that chainplace exported are `reserved` by their deployments, or are to be subtracted from
    their nodes like other pods."""
    tainted: Literal["skip", "keep"] = "skip"
    """Whether a cluster's tainted nodes are left out, or become servers with those `taints`."""
    server_nodes: Text | None = None
    """Which nodes have a server: `all`, `none`, `top:N` (the N with most links), or ids between commas.
    By default, those that the file gives resources; if there are none, all but junctions and peers."""
    server_cpu: Amount = 64
    """`cpu` of a server that the file gives none."""
    server_ram: Amount = 256
    """`ram` of a server that the file gives none."""
    server_storage: Amount = 2000
    """`storage` of a server that the file gives none."""
    server_idle_w: Amount = 100
    """Watts that a server draws when active and idle."""
    server_load_w: Amount = 200
    """Watts that a server draws on top of that with all `cpu` taken."""

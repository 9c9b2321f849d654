"""Topologies from files. Each format's reader makes a `Graph`, and `from_graph` gives that its meaning."""

from app.formats.topology.options import TopologyOptions
from app.formats.topology.read import ImportedTopology, read_topology, topohub_topology

__all__ = ["ImportedTopology", "TopologyOptions", "read_topology", "topohub_topology"]

"""Makes up a network for files that list servers and their sites, but no links."""

from collections.abc import Sequence
from itertools import combinations

from app.formats.notes import quoted
from app.formats.topology.graph import Graph
from app.formats.topology.options import TopologyOptions

_HUB = "cluster network"  # which no label's value in a cluster can be
_MOST_IN_A_MESH = 20


def add_linked_sites(
    graph: Graph, sites: Sequence[str], options: TopologyOptions, source: str, noun: str
) -> None:
    """Adds a node for each site, all equally far apart. The warning names the `source`, and its `noun` for a site."""
    is_mesh = len(sites) <= _MOST_IN_A_MESH
    for site in sites if is_mesh else [*sites, _HUB]:
        graph.add_node({"id": site}, f"{noun} {quoted(site)}")
    delay_ms = options.link_delay_ms if is_mesh else options.link_delay_ms / 2
    for one, other in combinations(sites, 2) if is_mesh else ((site, _HUB) for site in sites):
        link = {
            "source": one,
            "target": other,
            "capacity_mbps": options.link_capacity_mbps,
            "delay_ms": delay_ms,
        }
        graph.add_edge(link, f"{noun} {quoted(one)}")
    detail = (
        f"{source} says nothing of links. Its {noun}s were taken to be {options.link_delay_ms:g} ms apart, on links of "
        f"{options.link_capacity_mbps:g} Mbps, and traffic within a {noun} to be free"
    )
    graph.notes.add("assumed_links", detail, count=max(1, len(graph.edges)))

"""Distances on Earth, and likely places for nodes that have none."""

import math
from collections.abc import Mapping, Sequence

import networkx as nx
import numpy as np

EARTH_RADIUS_KM = 6371.0088

Position = tuple[float, float]
"""Longitude and latitude."""

_UNKNOWN_KM = 1000.0


def great_circle_km(a: Position, b: Position) -> float:
    lon_a, lat_a, lon_b, lat_b = map(math.radians, (*a, *b))
    across = math.cos(lat_a) * math.cos(lat_b) * math.sin((lon_b - lon_a) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * math.asin(min(1, math.sqrt(math.sin((lat_b - lat_a) / 2) ** 2 + across)))


def interpolated(
    places: Mapping[str, Position], links: Sequence[tuple[str, str, float | None]]
) -> dict[str, Position]:
    """Puts each node that lies between placed ones at the mean of its neighbours, nearer those with shorter links.

    Wherever it really is, no path through it is then shorter than the great circle.
    """
    network = nx.Graph()
    for a, b, km in links if places else ():
        if a not in places or b not in places:
            network.add_edge(a, b, weight=1 / max(1.0, _UNKNOWN_KM if km is None else km))
    groups = nx.connected_components(network.subgraph(node for node in network if node not in places))
    between = sorted(node for group in groups if len(nx.node_boundary(network, group)) > 1 for node in group)
    if not between:
        return {}
    from scipy.sparse.linalg import cg  # slow to import, and most networks have no such node

    anchors = [node for node in network if node in places]
    laplacian = nx.laplacian_matrix(network.subgraph(between + anchors), between + anchors)[: len(between)]
    lon, lat = np.radians([places[node] for node in anchors]).T
    pulls = (
        -laplacian[:, len(between) :]
        @ np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]).T
    )
    system = laplacian[:, : len(between)]
    x, y, z = (cg(system, pull, rtol=1e-12, maxiter=5000)[0] for pull in pulls.T)
    degrees = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).T
    return {node: (float(lon), float(lat)) for node, (lon, lat) in zip(between, degrees, strict=True)}

"""Loads the networks of SNDlib from the topohub package. They have nodes and links, but no capacities."""

import json
import math
from importlib.resources import files
from statistics import fmean
from typing import Any

from solvers.chains.model.problem import Link, Node, Topology

FIBRE_KM_PER_MS = 200
DRAWN_MEAN_LINK_KM = 500

_GEOGRAPHIC = (
    *("abilene", "brain", "cost266", "dfn-bwin", "dfn-gwin", "geant", "germany50", "janos-us"),
    *("janos-us-ca", "nobel-eu", "nobel-germany", "nobel-us", "pdh", "polska"),
)
# These networks have drawing coordinates. topohub reads them as degrees, so its distances are meaningless.
_DRAWN = (
    *("atlanta", "di-yuan", "france", "giul39", "india35", "newyork"),
    *("norway", "pioro40", "sun", "ta1", "ta2", "zib54"),
)
NETWORKS = tuple(sorted(_GEOGRAPHIC + _DRAWN))


def load_network(name: str) -> Topology:
    """Returns one of `NETWORKS`. It has no servers, and unlimited links whose delay is that of light in fibre."""
    # topohub.get() reads the same file, but leaves it open.
    graph = json.loads((files("topohub") / "data" / "sndlib" / f"{name}.json").read_bytes())
    by_number = {node["id"]: node for node in graph["nodes"]}
    ends = [(by_number[edge["source"]], by_number[edge["target"]]) for edge in graph["edges"]]
    if name in _DRAWN:
        nodes = [Node(id=node["name"]) for node in graph["nodes"]]
        drawn = [math.dist(source["pos"], target["pos"]) for source, target in ends]
        km_per_unit = DRAWN_MEAN_LINK_KM / fmean(drawn)
        lengths = [length * km_per_unit for length in drawn]
    else:
        nodes = [Node(id=n["name"], longitude=n["pos"][0], latitude=n["pos"][1]) for n in graph["nodes"]]
        lengths = [edge["dist"] for edge in graph["edges"]]
    links = [_link(f"l{index}", *ends[index], round(km)) for index, km in enumerate(lengths)]
    return Topology(name=name, nodes=nodes, links=links)


def _link(name: str, source: dict[str, Any], target: dict[str, Any], km: int) -> Link:
    return Link(
        id=name, source=source["name"], target=target["name"], length_km=km, delay_ms=km / FIBRE_KM_PER_MS
    )

"""The servers of an imported graph: the file's resources, else the caller's defaults."""

import math
from collections import Counter

from app.formats.names import Names
from app.formats.notes import Notes, quoted, within
from app.formats.parsing.units import NUMBER
from app.formats.parsing.values import read_amount
from app.formats.records.record import Record
from app.formats.records.vocabulary import plain
from app.formats.topology.graph import is_false, is_true
from app.formats.topology.meaning.identities import unique_ids
from app.formats.topology.meaning.plausibility import note_implausible_server
from app.formats.topology.meaning.risks import risk_groups
from app.formats.topology.meaning.status import why_out_of_service
from app.formats.topology.options import TopologyOptions
from app.formats.topology.vocabulary import RESOURCES
from solvers.chains.model.problem import Link, Server

UNLIMITED = 1e9
"""What a server has of a resource that its file calls infinite."""

_OF_OTHERS = {"peer", "peering", "external", "externalpeer", "upstream", "transitprovider"}
_JUNCTIONS = {"junction", "ila", "fused", "amplifier", "repeater", "splice", "bridge", "ovsbridge"}

_Resources = dict[str, float]


def servers_of(
    nodes: dict[str, Record], links: list[Link], options: TopologyOptions, notes: Notes
) -> list[Server]:
    stated = {id_: _resources(node, notes) for id_, node in nodes.items()}
    defaults = {"cpu": options.server_cpu, "ram": options.server_ram, "storage": options.server_storage}
    sizes = ", ".join(f"{name} {amount:g}" for name, amount in defaults.items())
    hosts = (
        _chosen_hosts(nodes, links, options.server_nodes)
        if options.server_nodes
        else _hosts(nodes, stated, notes)
    )
    servers = []
    for id_, host in zip(unique_ids(f"{host}-server" for host in hosts), hosts, strict=True):
        node = nodes[host]
        if not stated[host]:
            notes.add("default_servers", f"Nodes got a server with {sizes}", quoted(host))
        elif defaults.keys() - stated[host].keys():
            notes.add(
                "default_resources",
                f"Servers got the resources that the file lacks from {sizes}",
                quoted(host),
            )
        fields = {
            "id": id_,
            "node": host,
            "resources": defaults | stated[host],
            "risk_groups": risk_groups([node]),
        }
        servers.append(server := node.build(Server, fields | _power(node, options, notes)))
        finite = {name: amount for name, amount in stated[host].items() if amount != UNLIMITED}
        note_implausible_server(server.model_copy(update={"resources": finite}), node.place, notes)
    return servers


def _resources(node: Record, notes: Notes) -> _Resources:
    amounts = {each.name: node.amounts[each.name] for each in RESOURCES if each.name in node.amounts}
    for name in amounts:
        if name not in plain(called := node.headings[name].text):
            detail = "Resources were renamed, and VNF types must ask for them by the new names"
            notes.name("renamed_resources", detail, f"{quoted(called)} to {name!r}")
    for name, value in node.named("resources").items():
        with within(f"{node.place}: resources.{name:.80}"):
            if name and (amount := read_amount(value, NUMBER, "", min, lambda: None)):
                amounts[name] = amount.value
            elif not name:
                notes.name(
                    "unread_attributes", "Attributes were not read; `columns` can name them", "'resources'"
                )
    if math.inf in amounts.values():
        notes.add("unlimited_resources", f"An infinite resource counts as {UNLIMITED:g}", node.place)
    return {name: UNLIMITED if amount == math.inf else amount for name, amount in amounts.items()}


def _power(node: Record, options: TopologyOptions, notes: Notes) -> dict[str, float]:
    max_w = node.amounts.get("max_w")
    idle_w = node.amounts.get("idle_w", min(options.server_idle_w, math.inf if max_w is None else max_w))
    if not {"idle_w", "max_w"} <= node.amounts.keys():
        most = options.server_idle_w + options.server_load_w
        notes.add(
            "default_power",
            f"Servers draw {options.server_idle_w:g} W idle and {most:g} W at most, unless the file says",
        )
    return {"idle_w": idle_w, "max_w": idle_w + options.server_load_w if max_w is None else max_w}


def _hosts(nodes: dict[str, Record], stated: dict[str, _Resources], notes: Notes) -> list[str]:
    has_resources = any(stated.values())
    hosts = []
    for id_, node in nodes.items():
        kinds = {plain(str(kind)) for kind in node.listed("type")}
        if is_false(node.text("internal")) or is_true(node.text("external")) or kinds & _OF_OTHERS:
            notes.add("external_nodes", "Nodes of other networks got no server", quoted(id_))
        elif words := why_out_of_service(node, notes):
            notes.add(
                "nodes_out_of_service",
                "Nodes that are not in service got no server",
                f"{quoted(id_)} ({words})",
            )
        elif (
            any(stated[id_].values())
            if has_resources
            else not (is_true(node.text("hyperedge")) or kinds & _JUNCTIONS)
        ):
            hosts.append(id_)
        else:
            notes.add("no_server", "Junctions, or nodes without resources, got no server", quoted(id_))
    return hosts


def _chosen_hosts(nodes: dict[str, Record], links: list[Link], choice: str) -> list[str]:
    if choice in ("all", "none"):
        return list(nodes) if choice == "all" else []
    if choice.startswith("top:") and choice[4:].isdecimal():
        degree = Counter(end for link in links for end in (link.source, link.target))
        return sorted(nodes, key=lambda id_: -degree[id_])[: int(choice[4:20])]
    names = Names(
        "node", ((id_, id_) for id_ in nodes), ((node.text("id"), id_) for id_, node in nodes.items())
    )
    with within("server_nodes"):
        return (
            [choice]
            if choice in nodes
            else list(dict.fromkeys(names.get(name.strip()) for name in choice.split(",")))
        )

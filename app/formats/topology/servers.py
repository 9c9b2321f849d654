"""The servers of an imported graph: the file's resources, else the caller's defaults."""

from collections import Counter

from app.formats.notes import FormatError
from app.formats.topology.graph import Item, Notes, unique_ids
from app.formats.topology.options import TopologyOptions
from app.formats.topology.risks import risk_groups
from solvers.chains.model.problem import Link, Server
from solvers.validation import unknown

RESOURCE_NAMES = {
    "cpu": ("cpu", "cpus", "vcpu", "vcpus", "cores", "nodecap"),
    "ram": ("ram", "memory", "mem"),
    "storage": ("storage", "disk"),
    "gpu": ("gpu", "gpus"),
}


def servers_of(
    nodes: dict[str, Item], links: list[Link], options: TopologyOptions, notes: Notes
) -> list[Server]:
    stated = {id_: _resources(node) for id_, node in nodes.items()}
    defaults = {"cpu": options.server_cpu, "ram": options.server_ram, "storage": options.server_storage}
    sizes = ", ".join(f"{name} {amount:g}" for name, amount in defaults.items())
    idle_w = options.server_idle_w
    max_w = options.server_idle_w + options.server_load_w
    hosts = _hosts(nodes, stated, links, options.server_nodes)
    servers = []
    for id_, host in zip(unique_ids(f"{host}-server" for host in hosts), hosts, strict=True):
        if not stated[host]:
            notes.add("default_servers", f"Nodes got a server with {sizes}.")
        elif defaults.keys() - stated[host].keys():
            notes.add("default_resources", f"Servers got the resources that the file lacks from: {sizes}.")
        server = {
            "id": id_,
            "node": host,
            "resources": defaults | stated[host],
            "idle_w": idle_w,
            "max_w": max_w,
            "risk_groups": risk_groups([nodes[host]]),
        }
        servers.append(nodes[host].build(Server, server))
    notes.add("default_power", f"Servers draw {idle_w:g} W idle and {max_w:g} W at most.", len(servers))
    if options.server_nodes is None:
        notes.add(
            "no_server", "Junctions, or nodes without resources, got no server.", len(nodes) - len(hosts)
        )
    return servers


def _resources(node: Item) -> dict[str, float]:
    amounts = {resource: node.amount(*names) for resource, names in RESOURCE_NAMES.items()}
    return {resource: amount for resource, amount in amounts.items() if amount is not None}


def _hosts(
    nodes: dict[str, Item], stated: dict[str, dict[str, float]], links: list[Link], choice: str | None
) -> list[str]:
    if choice is None:
        if any(stated.values()):
            return [id_ for id_ in nodes if any(stated[id_].values())]
        return [id_ for id_, node in nodes.items() if node.text("hyperedge") != "1"]
    if choice in ("all", "none"):
        return list(nodes) if choice == "all" else []
    if choice.startswith("top:") and choice[4:].isdecimal():
        degree = Counter(end for link in links for end in (link.source, link.target))
        return sorted(nodes, key=lambda id_: -degree[id_])[: int(choice[4:])]
    named = [choice] if choice in nodes else list(dict.fromkeys(name.strip() for name in choice.split(",")))
    for name in named:
        if name not in nodes:
            raise FormatError(f"server_nodes: {unknown('node', name, nodes)}")
    return named

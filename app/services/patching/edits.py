"""The edits that a topology takes, and the topology that they lead to."""

from collections.abc import Iterator
from typing import Any

from pydantic import Field

from app.services.networks import existing
from app.services.revisions import Revision
from app.services.stored import StoredTopology
from solvers.chains import Topology
from solvers.chains.checks.references import topology_errors, unavailable_errors
from solvers.chains.model.problem import Link, Node, Server
from solvers.chains.model.running import Unavailable
from solvers.spelling import unknown
from solvers.validation import FieldError, Id, Model, refuse, repeated_ids

_NOUNS = {"nodes": "node", "servers": "server", "links": "link"}


class Removal(Model):
    """The ids of what goes."""

    nodes: list[Id] = Field(default_factory=list)
    """With their servers and links, but for those that the call moves elsewhere."""
    servers: list[Id] = Field(default_factory=list)
    links: list[Id] = Field(default_factory=list)


class TopologyPatch(Model):
    """Changes to a stored topology. All are made, or none."""

    nodes: list[Node] = Field(default_factory=list)
    """Each is added, or replaces the one with its id, whole."""
    servers: list[Server] = Field(default_factory=list)
    """Likewise."""
    links: list[Link] = Field(default_factory=list)
    """Likewise."""
    remove: Removal = Field(default_factory=Removal)
    unavailable: Unavailable | None = None
    """All that is down from now on; `{}` for nothing. If absent, it stays as it is."""


class Difference:
    """By id, each part that is removed or replaced: as it was, and as it will be or None."""

    def __init__(self, before: Revision, after: Revision) -> None:
        self.before = before
        self.after = after
        self.nodes = _differing(before.nodes, after.nodes)
        self.servers = _differing(before.servers, after.servers)
        self.links = _differing(before.links, after.links)


def _differing(before: dict[str, Any], after: dict[str, Any]) -> dict[str, tuple[Any, Any]]:
    pairs = ((old, after.get(name)) for name, old in before.items())
    return {old.id: (old, new) for old, new in pairs if old is not new and old != new}


def patched(before: StoredTopology, patch: TopologyPatch) -> tuple[Topology, Unavailable]:
    refuse(_edit_errors(before, patch))
    gone = set(patch.remove.nodes)
    lists: dict[str, list[Any]] = {}
    for name in _NOUNS:
        removed = set(getattr(patch.remove, name))
        given = {each.id: each for each in getattr(patch, name)}
        kept = (
            each
            for each in getattr(before, name)
            if each.id in given or (each.id not in removed and gone.isdisjoint(_nodes_of(each)))
        )
        lists[name] = list(({each.id: each for each in kept} | given).values())
    if not lists["nodes"]:
        refuse([FieldError("/remove/nodes", "no node is left; delete the topology instead")])
    # Only what the call brings can be at fault, and its pointers lead into the body.
    refuse(topology_errors(Topology(nodes=lists["nodes"], servers=patch.servers, links=patch.links), ""))
    topology = Topology(name=before.name, **lists)
    if patch.unavailable is None:
        return topology, existing(before.unavailable, topology)
    refuse(unavailable_errors(topology, patch.unavailable))
    return topology, patch.unavailable


def _nodes_of(part: Node | Server | Link) -> tuple[str, ...]:
    if isinstance(part, Link):
        return part.source, part.target
    return (part.node,) if isinstance(part, Server) else ()


def _edit_errors(before: Topology, patch: TopologyPatch) -> Iterator[FieldError]:
    for name, noun in _NOUNS.items():
        yield from repeated_ids(getattr(patch, name), f"/{name}")
        known = {each.id for each in getattr(before, name)}
        given = {each.id for each in getattr(patch, name)}
        for index, removed in enumerate(getattr(patch.remove, name)):
            if removed not in known:
                yield FieldError(f"/remove/{name}/{index}", unknown(noun, removed, known))
            elif removed in given:
                yield FieldError(
                    f"/remove/{name}/{index}", f"the {noun} {removed!r} is given in {name!r} too"
                )

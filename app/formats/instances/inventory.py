"""Turns the rows or the pods of a file into instances and their VNF types."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from app.formats.names import Names
from app.formats.notes import ImportNote, Notes, quoted, within
from app.formats.records.reader import Record
from solvers.chains import RunningPlacement
from solvers.chains.model.placement import Instance, PlacedService
from solvers.chains.model.problem import Topology, Vnf
from solvers.chains.model.services import ServiceGraph


@dataclass
class Inventory:
    """The instances in a file, with their VNF types. A pod with a node selector is a network service too."""

    vnfs: list[Vnf] = field(default_factory=list)
    instances: list[Instance] = field(default_factory=list)
    network_services: list[ServiceGraph] = field(default_factory=list)
    placed_services: list[PlacedService] = field(default_factory=list)
    warnings: list[ImportNote] = field(default_factory=list)

    @property
    def placement(self) -> RunningPlacement:
        return RunningPlacement(instances=self.instances, network_services=self.placed_services)


@dataclass(frozen=True)
class Entry:
    """One row or pod."""

    record: Record
    name: str
    server: str
    type: str | None
    size: dict[str, float]
    where: dict[str, str] = field(default_factory=dict)
    tolerations: list[str] = field(default_factory=list)
    is_size_complete: bool = False
    """Whether a missing amount means 0, as it does for a pod."""


class _Types:
    """Finds or makes the VNF type of each instance. A named type with several sizes becomes several types."""

    def __init__(
        self, entries: list[Entry], catalog: Sequence[Vnf], topology: Topology, notes: Notes
    ) -> None:
        self._catalog = {vnf.id: vnf for vnf in catalog}
        self._names = Names("VNF type", ((name, name) for name in self._catalog))
        self._offered = set().union(*(server.resources for server in topology.servers))
        self._notes = notes
        self._sizes = defaultdict[str | None, dict[str, dict[str, float]]](dict)
        for entry in (each for each in entries if each.size):
            self._sizes[entry.type][_in_words(entry.size)] = entry.size
        self._stated = [name for name in ("cpu", "ram") if any(name in each.size for each in entries)]
        self.used: dict[str, Vnf] = {}

    def id_for(self, entry: Entry) -> str:
        with within(entry.record.place):
            listed = self._catalog.get((entry.type and self._names.find(entry.type)) or "")
        size, sizes = entry.size, self._sizes[entry.type]
        if listed and all(listed.resources.get(name, 0.0) == amount for name, amount in size.items()):
            return self.used.setdefault(listed.id, listed).id
        # A table may give a type's size only in its first row.
        if not size and entry.type and len(sizes) == 1:
            (size,) = sizes.values()
        elif not (size or entry.is_size_complete):
            advice = self._names.hint(entry.type or "") or "; give its cpu, or a catalogue"
            cause = f"the type {quoted(entry.type)} is in no catalogue" if entry.type else "it has no type"
            raise entry.record.fault(f"the size of {quoted(entry.name)} is unknown, as {cause}{advice}")
        known = size.keys() | (listed.resources if listed else ())
        if not entry.is_size_complete and (blank := [name for name in self._stated if name not in known]):
            raise entry.record.fault(
                f"{quoted(entry.name)} has no {blank[0]}, but other rows do; write 0 if it takes none"
            )
        for name in size.keys() - self._offered:
            self._notes.name(
                "unoffered_resources", "Resources that no server has were left out", quoted(name)
            )
        kept = {name: amount for name, amount in size.items() if name in self._offered}
        is_only_size = entry.type and len(sizes) == 1 and not listed
        name = " ".join(filter(None, (entry.type, None if is_only_size else _in_words(size))))
        fields = (dict(listed) if listed else {}) | {
            "id": name,
            "resources": (listed.resources if listed else {}) | kept,
        }
        if name not in self.used:
            self.used[name] = entry.record.build(Vnf, fields)
        return name


def _in_words(size: dict[str, float]) -> str:
    return (
        ", ".join(f"{amount:.10g} {name}" for name, amount in sorted(size.items()) if amount)
        or "no resources"
    )


def inventory_of(entries: list[Entry], catalog: Sequence[Vnf], topology: Topology, notes: Notes) -> Inventory:
    types = _Types(entries, catalog, topology, notes)
    inventory, first = Inventory(), dict[str, Entry]()
    for entry in entries:
        record, name = entry.record, entry.name
        if (other := first.setdefault(name, entry)) is not entry:
            if entry.is_size_complete and (other.server, other.size) == (entry.server, entry.size):
                continue  # a pod may be in two files
            advice = "; to take the names from another column, such as ID, set `columns` to name=ID"
            raise record.fault(f"the name {quoted(name)} is already used at {other.record.place}{advice}")
        vnf = types.id_for(entry)
        inventory.instances.append(record.build(Instance, {"id": name, "vnf": vnf, "server": entry.server}))
        if entry.where or entry.tolerations:
            service = {
                "id": name,
                "functions": [{"id": name, "vnf": vnf, "where": entry.where}],
                "tolerations": entry.tolerations,
            }
            inventory.network_services.append(record.build(ServiceGraph, service))
            inventory.placed_services.append(PlacedService(id=name, functions={name: name}))
    inventory.vnfs = list(types.used.values())
    return inventory

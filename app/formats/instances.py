"""Reads the instances that run, from a table or from the pods that kubectl lists, ready to be adopted."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from app.formats.detect import unsupported_document
from app.formats.headings import INSTANCES, RESOURCES
from app.formats.names import Names, tidy
from app.formats.notes import FormatError, ImportNote, Notes, quoted, within
from app.formats.parsing.amounts import NUMBER, read_amount
from app.formats.parsing.documents import parse_document
from app.formats.parsing.grid import Grid
from app.formats.reading import FileOptions, Files, Part, Reading
from app.formats.records.headers import find_header, given_header, lacking_headings
from app.formats.records.reader import Record
from app.formats.records.table import Table
from app.formats.records.vocabulary import plain
from app.formats.topology.cluster.objects import Pod, is_cluster, read_cluster
from solvers.chains import RunningPlacement
from solvers.chains.model.placement import Instance, PlacedService
from solvers.chains.model.problem import Topology, Vnf
from solvers.chains.model.services import ServiceGraph
from solvers.chains.model.situation import PODS

# OpenStack's SHUTOFF is not among them, as such an instance keeps its resources.
_GONE = {"poweredoff", "off", "deleted", "terminated", "shelvedoffloaded"}


class InstanceOptions(FileOptions):
    """How to read a file of running instances."""

    vocabularies = (INSTANCES,)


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
class _Entry:
    """One row or pod."""

    record: Record
    name: str
    server: str
    type: str | None
    size: dict[str, float]
    where: dict[str, str] = field(default_factory=dict)
    tolerations: list[str] = field(default_factory=list)


def read_instances(
    files: Files, options: InstanceOptions, topology: Topology, catalog: Sequence[Vnf] = ()
) -> Inventory:
    """Reads instances, and matches their hosts to the servers of `topology` and their types to `catalog`.

    Raises FormatError, which names the place and the cause.
    """
    reading, entries = Reading(options), list[_Entry]()
    servers = Names(
        "server",
        ((each.id, each.id) for each in topology.servers),
        ((_short_name(each.id), each.id) for each in topology.servers),
    )
    for part in _parts_with_instances(reading.parts(files, None), reading):
        if isinstance(part.content, Grid):
            entries += _rows(part.content, reading, servers)
        else:
            with within(part.name):
                entries += _pods(parse_document(part.content), reading.notes, topology, servers)
    if not entries:
        raise FormatError(
            "the file has no instance that runs on a server of the topology, and that could be moved"
        )
    reading.columns.refuse_unused()
    inventory = _inventory(entries, _Types(entries, catalog, topology, reading.notes))
    inventory.warnings = reading.notes.listed()
    return inventory


def _short_name(host: str) -> str:
    """Returns a host's name without its domain. An IP address stays as it is."""
    return host if host.replace(".", "").isdecimal() else host.partition(".")[0]


def _parts_with_instances(parts: list[Part], reading: Reading) -> list[Part]:
    """Returns all lists of pods, or the one table of instances among several sheets or files."""
    for part in (
        each for each in parts if each.syntax not in ("csv", "xlsx", "json", "yaml") and not each.is_optional
    ):
        raise FormatError(
            f"{part.name or 'the file'} is {part.syntax}; give a table, or what `kubectl get pods -o json` prints"
        )
    if len(parts) == 1:
        return parts
    reader = reading.reader(INSTANCES)
    tables = [each for each in parts if isinstance(each.content, Grid) and find_header(each.content, reader)]
    titled = [
        each for each in tables if any(word in plain(each.title) for word in ("instance", "vm", "vinfo"))
    ]
    tables = titled or tables
    if tables[1:] and all(each.is_optional for each in tables):
        names = ", ".join(each.name for each in tables[:10])
        raise FormatError(
            f"of {names}, several may hold instances; give one, or choose a workbook's with `sheets`"
        )
    chosen = [each for each in parts if each in tables or not each.is_optional or each.syntax == "json"]
    for part in (each for each in parts if each not in chosen):
        reading.skip(part.name, "it is not the table of instances")
    return chosen or parts[:1]


def _rows(grid: Grid, reading: Reading, servers: Names) -> Iterator[_Entry]:
    reader = reading.reader(INSTANCES)
    header = given_header(grid, reader) if reading.columns.in_order else find_header(grid, reader)
    if header is None:
        raise lacking_headings(grid, reader)
    for record in Table(grid, header, reader, naming=("name", "host")).records():
        name = tidy(record.required("name"))
        if any(plain(str(each)) in _GONE for each in record.listed("status")):
            reading.notes.add(
                "not_running", "Instances that are switched off or deleted were left out", quoted(name)
            )
            continue
        host, size = (
            record.required("host"),
            {e.name: record.amounts[e.name] for e in RESOURCES if e.name in record.amounts},
        )
        with within(record.place):
            server = servers.find(host) or servers.find(_short_name(host)) or servers.get(host)
            for resource, value in record.named("resources").items():
                if amount := read_amount(value, NUMBER, "", max, lambda: None):
                    size[resource] = amount.value
        yield _Entry(record, name, server, tidy(record.text("type") or "") or None, size)


def _pods(document: object, notes: Notes, topology: Topology, servers: Names) -> Iterator[_Entry]:
    if not is_cluster(document):
        raise unsupported_document(
            document, "a table of instances, or what `kubectl get pods -o json` prints"
        )
    cluster, by_id = read_cluster(document, notes), {each.id: each for each in topology.servers}
    if cluster.is_cut_short:
        notes.add("incomplete_list", "The list was cut short (it has `metadata.continue`); give every page")
    taints = sorted({taint for server in topology.servers for taint in server.taints})
    for pod in cluster.pods:
        if pod.is_bound_to_node:
            detail = "Pods of DaemonSets and static pods were left out, as a topology's import subtracts them"
            notes.add("node_pods", detail, quoted(pod.name))
        elif pod.unreserved is not None:
            notes.add(
                "own_pods",
                "Pods that chainplace exported were left out, as they are deployed already",
                quoted(pod.name),
            )
        elif (server := servers.find(pod.node)) is None:
            notes.add(
                "unknown_nodes", "Pods on nodes that the topology lacks were left out", quoted(pod.name)
            )
        else:
            for rule in pod.unread_rules:
                detail = "Rules on where pods may run were not read, so check each move of those pods"
                notes.add("unread_rules", detail, f"{quoted(pod.name)} ({rule})")
            size = {name: float(amount) for name, amount in pod.requests.items() if name != PODS}
            tolerated = [each for each in taints if each in by_id[server].taints or _tolerates(pod, each)]
            yield _Entry(
                Record(f"pod {quoted(pod.name)}"), pod.name, server, None, size, pod.node_selector, tolerated
            )


def _tolerates(pod: Pod, taint: str) -> bool:
    key, _, value = taint.partition("=")
    return any(own_key in ("", key) and own_value in (None, value) for own_key, own_value in pod.tolerations)


class _Types:
    """Finds or makes the VNF type of each instance. A named type with several sizes becomes several types."""

    def __init__(
        self, entries: list[_Entry], catalog: Sequence[Vnf], topology: Topology, notes: Notes
    ) -> None:
        self._catalog = {vnf.id: vnf for vnf in catalog}
        self._names = Names("VNF type", ((name, name) for name in self._catalog))
        self._offered = set().union(*(server.resources for server in topology.servers))
        self._notes = notes
        self._sizes = defaultdict[str | None, dict[str, dict[str, float]]](dict)
        for entry in (each for each in entries if each.size):
            self._sizes[entry.type][_in_words(entry.size)] = entry.size
        self.used: dict[str, Vnf] = {}

    def id_for(self, entry: _Entry) -> str:
        with within(entry.record.place):
            listed = self._catalog.get((entry.type and self._names.find(entry.type)) or "")
        size, sizes = entry.size, self._sizes[entry.type]
        if listed and all(listed.resources.get(name, 0.0) == amount for name, amount in size.items()):
            return self.used.setdefault(listed.id, listed).id
        # A table may give a type's size only in its first row.
        if not size and entry.type and len(sizes) == 1:
            (size,) = sizes.values()
        elif not size and entry.record.values:
            advice = self._names.hint(entry.type or "") or "; give its cpu, or a catalogue"
            cause = f"the type {quoted(entry.type)} is in no catalogue" if entry.type else "it has no type"
            raise entry.record.fault(f"the size of {quoted(entry.name)} is unknown, as {cause}{advice}")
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


def _inventory(entries: list[_Entry], types: _Types) -> Inventory:
    inventory, first = Inventory(), dict[str, _Entry]()
    for entry in entries:
        record, name = entry.record, entry.name
        if (other := first.setdefault(name, entry)) is not entry:
            if not record.values and (other.server, other.size) == (entry.server, entry.size):
                continue  # a pod may be in two files
            advice = "; if another column tells them apart, give it as in `columns` name=ID"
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

"""Finds the instances among the files or sheets that are given, and has each read."""

from collections.abc import Sequence

from app.formats.headings import INSTANCES
from app.formats.instances.inventory import Entry, Inventory, inventory_of
from app.formats.instances.pods import read_pods
from app.formats.instances.table import Hosts, read_rows
from app.formats.notes import FormatError, within
from app.formats.parsing.documents import parse_document
from app.formats.parsing.grid import Grid
from app.formats.reading import FileOptions, Files, Part, Reading
from app.formats.records.headers import find_header
from app.formats.records.vocabulary import plain
from solvers.chains.model.problem import Topology, Vnf


class InstanceOptions(FileOptions):
    """How to read a file of running instances."""

    vocabularies = (INSTANCES,)


def read_instances(
    files: Files, options: InstanceOptions, topology: Topology, catalog: Sequence[Vnf] = ()
) -> Inventory:
    """Reads instances, and matches their hosts to the servers of `topology` and their types to `catalog`.

    Raises FormatError, which names the place and the cause.
    """
    reading, entries = Reading(options), list[Entry]()
    hosts = Hosts(topology)
    for part in _parts_with_instances(reading.parts(files, None), reading):
        if isinstance(part.content, Grid):
            entries += read_rows(part.content, reading, hosts)
        else:
            with within(part.name):
                entries += read_pods(parse_document(part.content), reading.notes, topology, hosts.names)
    if not entries:
        raise FormatError(
            "the file has no instance that runs on a server of the topology, and that could be moved"
        )
    reading.columns.refuse_unused()
    inventory = inventory_of(entries, catalog, topology, reading.notes)
    inventory.warnings = reading.notes.listed()
    return inventory


def _parts_with_instances(parts: list[Part], reading: Reading) -> list[Part]:
    """Returns all lists of pods, or the one table of instances among several sheets or files."""
    for part in parts:
        if part.syntax not in ("csv", "xlsx", "json", "yaml") and not part.is_optional:
            advice = "give a table, or what `kubectl get pods -o json` prints"
            raise FormatError(f"{part.name or 'the file'} is {part.syntax}; {advice}")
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

"""Reads a table with one instance in each row."""

from collections.abc import Iterator

from app.formats.headings import INSTANCES, RESOURCES
from app.formats.instances.inventory import Entry
from app.formats.names import Names, tidy
from app.formats.notes import quoted, within
from app.formats.parsing.amounts import NUMBER, read_amount
from app.formats.parsing.grid import Grid, Line
from app.formats.reading import Reading
from app.formats.records.headers import find_header, given_header, lacking_headings
from app.formats.records.table import Table
from app.formats.records.vocabulary import plain
from solvers.chains.model.problem import Topology

_GONE = {"poweredoff", "off", "deleted", "terminated", "shelvedoffloaded"}
_STOPPED = {"shutoff", "stopped", "paused", "suspended"}  # OpenStack keeps the resources of such an instance
_OF_RVTOOLS = {"memory": "memory (MiB)"}  # its disks are not read, as they are seldom on the host


class Hosts:
    """Finds a server by the name of its host. One of the two may lack the domain that the other has."""

    def __init__(self, topology: Topology) -> None:
        ids = [each.id for each in topology.servers]
        self.names = Names(
            "server", ((each, each) for each in ids), ((_short_name(each), each) for each in ids)
        )

    def get(self, host: str) -> str:
        if found := self.names.find(host):
            return found
        short = self.names.find(_short_name(host))
        return short if short and short == _short_name(short) else self.names.get(host)


def _short_name(host: str) -> str:
    """Returns a host's name without its domain. An IP address stays as it is."""
    return host if host.replace(".", "").isdecimal() else host.partition(".")[0]


def read_rows(grid: Grid, reading: Reading, hosts: Hosts) -> Iterator[Entry]:
    reader = reading.reader(INSTANCES)
    header = given_header(grid, reader) if reading.columns.in_order else find_header(grid, reader)
    if header is None:
        raise lacking_headings(grid, reader)
    for record in Table(grid, _with_units(header, reading), reader, naming=("name", "host")).records():
        name, statuses = tidy(record.required("name")), {plain(str(each)) for each in record.listed("status")}
        if statuses & _GONE or (statuses & {"error", "build"} and not record.text("host")):
            detail = "Instances that are switched off, deleted or on no host were left out"
            reading.notes.add("not_running", detail, quoted(name))
            continue
        if statuses & _STOPPED:
            reading.notes.add("stopped", "Instances that are only stopped keep their resources", quoted(name))
        host = record.required("host")
        size = {each.name: record.amounts[each.name] for each in RESOURCES if each.name in record.amounts}
        with within(record.place):
            server = hosts.get(host)
            for resource, value in record.named("resources").items():
                if amount := read_amount(value, NUMBER, "", max, lambda: None):
                    size[resource] = amount.value
        yield Entry(record, name, server, tidy(record.text("type") or "") or None, size)


def _with_units(header: Line, reading: Reading) -> Line:
    """Adds the units that the sheet `vInfo` of RVTools leaves unsaid."""
    if not {"vm", "powerstate", "cpus"} <= set(map(plain, header.cells)):
        return header
    cells = (
        each if reading.columns.is_named(each) else _OF_RVTOOLS.get(plain(each), each)
        for each in header.cells
    )
    return Line(header.number, list(cells))

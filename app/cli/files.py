"""Reads the files that are given to commands, and prints the readers' warnings on standard error."""

import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import typer
from pydantic import BaseModel

from app.cli.errors import BAD_INPUT, fail, printable
from app.formats.detect import NotATopologyError
from app.formats.instances import InstanceOptions, read_instances
from app.formats.notes import ImportNote
from app.formats.parsing.documents import load_document
from app.formats.parsing.files import File
from app.formats.requests import RequestOptions, read_requests
from app.formats.topology import ImportedTopology, TopologyOptions, read_topology, topohub_topology
from solvers.chains.model.problem import Topology, Vnf
from solvers.validation import InputError, parse

STANDARD_INPUT = "-"


@contextmanager
def reading(path: str) -> Iterator[None]:
    """Ends the command with a message that names the file, if the block can't read or parse it."""
    try:
        yield
    except OSError as error:
        fail(f"{name_of(path)}: {error.strerror or error}", status=BAD_INPUT)
    except InputError as error:
        first, *rest = str(error).splitlines()
        fail(f"{name_of(path)}: {first}" if path else first, rest, status=BAD_INPUT)


def content_of(path: str) -> bytes:
    with reading(path):
        return sys.stdin.buffer.read() if path == STANDARD_INPUT else Path(path).read_bytes()


def content_if_file(source: str) -> bytes | None:
    return content_of(source) if source == STANDARD_INPUT or os.path.lexists(source) else None


def topology_in(
    source: str,
    content: bytes | None,
    options: TopologyOptions,
    beside: Sequence[str] = (),
    *,
    reads_requests: bool = False,
    already_read: Sequence[File] = (),
) -> ImportedTopology:
    """Reads a topology from a file's content. Without content, `source` is the name of a topohub network.

    `reads_requests` says whether the command goes on to read any requests that the file holds too.
    """
    others = [*(File(name_of(path), content_of(path)) for path in beside), *already_read]
    if content is None:
        with reading(f"there is no file {source!r}"):
            read = topohub_topology(source, options, others)
    else:
        with reading("" if others else source):  # with several files, the reader names the faulty file
            read = read_topology([File(name_of(source), content), *others], options)
    _show(source, read.warnings)
    if read.has_requests and not reads_requests:
        warn(f"{name_of(source)}: The requests that came with the topology were not read.")
    return read


def holds_requests(path: str, content: bytes, options: TopologyOptions) -> bool:
    """Returns whether a file holds requests and no topology."""
    try:
        read_topology([File(name_of(path), content)], options)
    except InputError as error:
        return isinstance(error, NotATopologyError)
    return False


def requests_in(
    path: str,
    content: bytes,
    options: RequestOptions,
    topology: Topology | None = None,
    vnfs: Sequence[Any] = (),
) -> dict[str, Any]:
    """Reads a file into a job's `requests`, and its `vnfs` if the options or the file bring VNF types.

    Names in the file are matched to the nodes of `topology` and to the ids in `vnfs`.
    """
    types = [vnf["id"] for vnf in vnfs if isinstance(vnf, dict) and isinstance(vnf.get("id"), str)]
    with reading(path):
        read = read_requests([File(name_of(path), content)], options, topology, types)
    _show(path, read.warnings)
    parts: dict[str, Iterable[BaseModel]] = {"vnfs": read.vnfs, "requests": read.requests}
    return {name: [as_json(each) for each in items] for name, items in parts.items() if items}


def instances_in(
    path: str, content: bytes, options: InstanceOptions, topology: Topology, vnfs_file: str | None
) -> dict[str, Any]:
    """Reads a file of running instances into the fields of an adoption."""
    with reading(vnfs_file or ""):
        catalog = [parse(Vnf, each) for each in (vnfs_in(vnfs_file) if vnfs_file else ())]
    with reading(path):
        read = read_instances([File(name_of(path), content)], options, topology, catalog)
    _show(path, read.warnings)
    lists = {
        "vnfs": list(map(as_json, read.vnfs)),
        "network_services": list(map(as_json, read.network_services)),
    }
    return lists | {"placement": as_json(read.placement)}


def vnfs_in(path: str) -> list[Any]:
    with reading(path):
        document = load_document(content_of(path))
    vnfs = document.get("vnfs") if isinstance(document, dict) else document
    if not isinstance(vnfs, list):
        fail(f"{name_of(path)}: it must hold a list of VNF types, alone or as `vnfs`", status=BAD_INPUT)
    return vnfs


def as_json(model: BaseModel) -> dict[str, Any]:
    return model.model_dump(mode="json", exclude_defaults=True)


def warn(message: str) -> None:
    typer.echo(f"warning: {printable(message)}", err=True)


def _show(path: str, notes: Iterable[ImportNote]) -> None:
    for note in notes:
        warn(f"{name_of(path)}: {note.detail}")


def name_of(path: str) -> str:
    return "standard input" if path == STANDARD_INPUT else path

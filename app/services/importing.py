"""Topologies and request sets from the files that people have."""

import hashlib
from typing import Any, NamedTuple

from pydantic import BaseModel

from app import json_input
from app.formats.notes import FormatError, ImportNote
from app.formats.parsing.files import File, is_form, opened
from app.formats.requests import RequestOptions, read_requests
from app.formats.topology import ImportedTopology as ReadTopology
from app.formats.topology import TopologyOptions, read_topology, topohub_topology
from app.limits import Limits, refuse_excess
from app.services.context import Context
from app.services.creating import IdempotencyKey
from app.services.errors import ParameterError
from app.services.sizes import long_lists
from app.services.stored import (
    CATALOGS,
    REQUEST_SETS,
    TOPOLOGIES,
    RequestSet,
    StoredRequestSet,
    StoredResource,
    StoredTopology,
    WithId,
)
from solvers.chains.model.problem import Vnf


class ImportedTopology(StoredTopology):
    """A stored topology, and how it was read."""

    format: str
    warnings: list[ImportNote]
    """One for each kind of assumption made."""
    has_requests: bool = False
    """Whether the workbook or archive holds requests too. Import it again, as a request set, to read them."""


class ImportedRequestSet(StoredRequestSet):
    """A stored request set, and how it was read."""

    format: str
    warnings: list[ImportNote]
    """One for each kind of assumption made."""
    vnfs: list[Vnf]
    """The catalogue of `profile`, if chains were drawn from it. It is not stored."""


class _Upload(BaseModel):
    """What tells two imports with one idempotency key apart."""

    sha256: str
    options: list[dict[str, Any]]


class Names(NamedTuple):
    """The stored topology and catalogue whose names a file of requests uses."""

    topology_id: str | None = None
    catalog_id: str | None = None


def import_topology(
    context: Context,
    content: bytes,
    options: TopologyOptions,
    topohub: str | None = None,
    charset: str | None = None,
    *,
    key: IdempotencyKey | None = None,
) -> ImportedTopology:
    """From `content`, or else the network that `topohub` names."""
    files = _files(content, charset, context.settings)
    read = (
        read_topology(files, options)
        if topohub is None
        else _from_topohub(topohub, files if content else [], options)
    )
    refuse_excess(long_lists(read.topology.model_dump(), context.settings))
    upload = _upload(
        files if is_form(content) else content, options.model_dump(exclude_unset=True), {"topohub": topohub}
    )
    stored = TOPOLOGIES.create_from(context, upload, lambda: read.topology, key=key)
    return ImportedTopology(
        **dict(stored), format=read.format, warnings=read.warnings, has_requests=read.has_requests
    )


def import_request_set(
    context: Context,
    names: Names,
    content: bytes,
    options: RequestOptions,
    charset: str | None = None,
    *,
    key: IdempotencyKey | None = None,
) -> ImportedRequestSet:
    topology = _named(context, TOPOLOGIES, "topology_id", names.topology_id)
    catalog = _named(context, CATALOGS, "catalog_id", names.catalog_id)
    files = _files(content, charset, context.settings)
    read = read_requests(files, options, topology, [vnf.id for vnf in catalog.vnfs] if catalog else ())
    request_set = RequestSet(requests=read.requests)
    refuse_excess(long_lists(request_set.model_dump(), context.settings))
    given = options.model_dump(exclude_unset=True) | {
        name: id_ for name, id_ in names._asdict().items() if id_
    }
    upload = _upload(files if is_form(content) else content, given)
    stored = REQUEST_SETS.create_from(context, upload, lambda: request_set, key=key)
    return ImportedRequestSet(**dict(stored), format=read.format, warnings=read.warnings, vnfs=read.vnfs)


def _files(content: bytes, charset: str | None, limits: Limits) -> list[File]:
    files = opened([File("", content, charset=charset)])
    values = sum(json_input.most_values(file.content) for file in files)
    refuse_excess(limits.excess("max_json_values", values, "values", ""))
    return files


def _named(
    context: Context, resource: StoredResource[Any, WithId], parameter: str, id_: str | None
) -> WithId | None:
    found = None if id_ is None else resource.find(context, id_)
    if id_ is not None and found is None:
        raise ParameterError(parameter, f"there is no {resource.noun} {id_!r}")
    return found


def _from_topohub(name: str, beside: list[File], options: TopologyOptions) -> ReadTopology:
    try:
        return topohub_topology(name, options, beside)
    except FormatError as error:
        raise ParameterError("topohub", str(error)) from None


def _upload(content: bytes | list[File], *options: dict[str, Any]) -> _Upload:
    """A form is known by its files, as each sending has another boundary."""
    if not isinstance(content, bytes):
        content = b"".join(hashlib.sha256(file.content).digest() for file in content)
    return _Upload(sha256=hashlib.sha256(content).hexdigest(), options=list(options))

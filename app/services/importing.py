"""Topologies and request sets from the files that people have."""

import hashlib
from typing import Any

from pydantic import BaseModel

from app import json_input
from app.formats.notes import FormatError, ImportNote
from app.formats.requests import RequestOptions, read_requests
from app.formats.topology import ImportedTopology as ReadTopology
from app.formats.topology import TopologyOptions, read_topology, topohub_topology
from app.limits import Limits, refuse_excess
from app.services.context import Context
from app.services.creating import IdempotencyKey
from app.services.errors import ParameterError
from app.services.sizes import long_lists
from app.services.stored import REQUEST_SETS, TOPOLOGIES, RequestSet, StoredRequestSet, StoredTopology
from solvers.chains.model.problem import Vnf


class ImportedTopology(StoredTopology):
    """A stored topology, and how it was read."""

    format: str
    warnings: list[ImportNote]
    """One for each kind of assumption made."""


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


def import_topology(
    context: Context,
    content: bytes,
    options: TopologyOptions,
    topohub: str | None = None,
    *,
    key: IdempotencyKey | None = None,
) -> ImportedTopology:
    """From `content`, or else the network that `topohub` names."""
    _refuse_many_values(content, context.settings)
    read = read_topology(content, options) if topohub is None else _from_topohub(topohub, content, options)
    refuse_excess(long_lists(read.topology.model_dump(), context.settings))
    upload = _upload(content, options.model_dump(exclude_unset=True), {"topohub": topohub})
    stored = TOPOLOGIES.create_from(context, upload, lambda: read.topology, key=key)
    return ImportedTopology(**dict(stored), format=read.format, warnings=read.warnings)


def import_request_set(
    context: Context, content: bytes, options: RequestOptions, *, key: IdempotencyKey | None = None
) -> ImportedRequestSet:
    _refuse_many_values(content, context.settings)
    read = read_requests(content, options)
    request_set = RequestSet(requests=read.requests)
    refuse_excess(long_lists(request_set.model_dump(), context.settings))
    upload = _upload(content, options.model_dump(exclude_unset=True))
    stored = REQUEST_SETS.create_from(context, upload, lambda: request_set, key=key)
    return ImportedRequestSet(**dict(stored), format=read.format, warnings=read.warnings, vnfs=read.vnfs)


def _refuse_many_values(content: bytes, limits: Limits) -> None:
    refuse_excess(limits.excess("max_json_values", json_input.most_values(content), "values", ""))


def _from_topohub(name: str, content: bytes, options: TopologyOptions) -> ReadTopology:
    if content:
        raise ParameterError("topohub", "give a name or a body, not both")
    try:
        return topohub_topology(name, options)
    except FormatError as error:
        raise ParameterError("topohub", str(error)) from None


def _upload(content: bytes, *options: dict[str, Any]) -> _Upload:
    return _Upload(sha256=hashlib.sha256(content).hexdigest(), options=list(options))

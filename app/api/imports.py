"""Topologies and request sets from the files that people have."""

from typing import Annotated

from fastapi import Query

from app.api import request_sets, topologies
from app.api.common import samples
from app.api.common.creation import Creating
from app.api.common.errors import InputFault, bad_input
from app.api.common.offload import offload
from app.api.common.routing import resource_router
from app.api.common.service import TheService
from app.api.common.sizes import long_lists, refuse_excess
from app.api.common.uploads import File, from_query, imports, upload
from app.formats.notes import FormatError, ImportNote
from app.formats.requests import RequestOptions, read_requests
from app.formats.topology import ImportedTopology as ReadTopology
from app.formats.topology import TopologyOptions, read_topology, topohub_topology
from solvers.chains.model.problem import Vnf

topology_router = resource_router("topologies", "/topologies")
request_set_router = resource_router("request-sets", "/request-sets")

_TOPOHUB = Query(
    max_length=200, description="A topohub network, such as `sndlib/polska`, in place of a body."
)


class ImportedTopology(topologies.StoredTopology):
    """A stored topology, and how it was read."""

    format: str
    warnings: list[ImportNote]
    """One for each kind of assumption made."""


class ImportedRequestSet(request_sets.StoredRequestSet):
    """A stored request set, and how it was read."""

    format: str
    warnings: list[ImportNote]
    """One for each kind of assumption made."""
    vnfs: list[Vnf]
    """The catalogue of `profile`, if chains were drawn from it. It is not stored."""


@topology_router.post("/import", summary="Import a topology", **imports(samples.LINKS_CSV, required=False))
def import_topology(
    content: File,
    options: Annotated[TopologyOptions, from_query(TopologyOptions)],
    service: TheService,
    creation: Creating,
    topohub: Annotated[str | None, _TOPOHUB] = None,
) -> ImportedTopology:
    """The body is GraphML, GML, SNDlib, node-link JSON, a CSV edge list, or a topology as JSON or YAML."""
    read = read_topology(content, options) if topohub is None else _from_topohub(topohub, content, options)
    refuse_excess(long_lists(read.topology.model_dump(), service.settings))
    call = upload(content, options.model_dump(exclude_unset=True), {"topohub": topohub})
    stored = topologies.SHELF.create_from(service.engine, creation, call, lambda: read.topology)
    return ImportedTopology(**dict(stored), format=read.format, warnings=read.warnings)


def _from_topohub(name: str, content: bytes, options: TopologyOptions) -> ReadTopology:
    if content:
        raise bad_input([InputFault(parameter="topohub", detail="give a name or a body, not both")])
    offload()  # a short name may stand for thousands of nodes
    try:
        return topohub_topology(name, options)
    except FormatError as error:
        raise bad_input([InputFault(parameter="topohub", detail=str(error))]) from None


@request_set_router.post("/import", summary="Import a request set", **imports(samples.REQUESTS_CSV))
def import_request_set(
    content: File,
    options: Annotated[RequestOptions, from_query(RequestOptions)],
    service: TheService,
    creation: Creating,
) -> ImportedRequestSet:
    """The body is CSV as a spreadsheet saves it, an SNDlib file with demands, or requests as JSON or YAML."""
    read = read_requests(content, options)
    request_set = request_sets.RequestSet(requests=read.requests)
    refuse_excess(long_lists(request_set.model_dump(), service.settings))
    call = upload(content, options.model_dump(exclude_unset=True))
    stored = request_sets.SHELF.create_from(service.engine, creation, call, lambda: request_set)
    return ImportedRequestSet(**dict(stored), format=read.format, warnings=read.warnings, vnfs=read.vnfs)

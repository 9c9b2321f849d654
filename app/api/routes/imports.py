"""Topologies and request sets that are read from files, or generated."""

from typing import Annotated, Any

from fastapi import Query, Response

from app import samples
from app.api.common.bodies import json_body
from app.api.common.creation import Creating, creates
from app.api.common.routing import resource_router
from app.api.common.uploads import File, from_query, imports
from app.formats.requests import RequestOptions
from app.formats.topology import TopologyOptions
from app.services import generating, importing, workload
from app.services.generating import GeneratedRequestSet, Traffic

topologies = resource_router("topologies", "/topologies")
request_sets = resource_router("request-sets", "/request-sets")

TrafficBody: Any = json_body(Traffic, samples.TRAFFIC)
_TOPOHUB = Query(
    max_length=200, description="A topohub network, such as `sndlib/polska`, in place of a body."
)


@topologies.post(
    "/import",
    summary="Import a topology",
    response_model=importing.ImportedTopology,
    **imports(samples.LINKS_CSV, required=False),
)
async def import_topology(
    content: File,
    options: Annotated[TopologyOptions, from_query(TopologyOptions)],
    creation: Creating,
    topohub: Annotated[str | None, _TOPOHUB] = None,
) -> Response:
    """The body is GraphML, GML, SNDlib, node-link JSON, a CSV edge list, or a topology as JSON or YAML."""
    is_heavy = topohub is not None and not content  # a short name may stand for thousands of nodes
    return await creation.answer(
        "topologies", importing.import_topology, content, options, topohub, is_heavy=is_heavy
    )


@request_sets.post(
    "/import",
    summary="Import a request set",
    response_model=importing.ImportedRequestSet,
    **imports(samples.REQUESTS_CSV),
)
async def import_request_set(
    content: File, options: Annotated[RequestOptions, from_query(RequestOptions)], creation: Creating
) -> Response:
    """The body is CSV as a spreadsheet saves it, an SNDlib file with demands, or requests as JSON or YAML."""
    return await creation.answer("request-sets", importing.import_request_set, content, options)


@request_sets.post(
    "/generate", summary="Generate a request set", response_model=GeneratedRequestSet, **creates(201)
)
async def generate_request_set(body: TrafficBody, creation: Creating) -> Response:
    return await creation.answer(
        "request-sets", generating.generate_request_set, body, is_heavy=workload.has_large_traffic
    )

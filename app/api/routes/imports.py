"""The routes that import topologies, requests, services and instances from files, and that generate requests."""

from typing import Annotated, Any

from fastapi import Query, Response

from app import samples
from app.api.common.bodies import json_body
from app.api.common.calling import TheCaller
from app.api.common.creation import Creating, creates
from app.api.common.errors import errors
from app.api.common.files import Upload, file_body, from_query, imports
from app.api.common.routing import resource_router
from app.formats.descriptors import Vdus
from app.formats.instances import InstanceOptions
from app.formats.requests import RequestOptions
from app.formats.topology import TopologyOptions
from app.services.inputs import generate
from app.services.inputs import imports as importing
from app.services.inputs.generate import GeneratedRequestSet, Traffic
from solvers.validation import Id

topologies = resource_router("topologies", "/topologies")
request_sets = resource_router("request-sets", "/request-sets")
network_services = resource_router("network-services", "/network-services")
instances = resource_router("deployments", "/instances")

TrafficBody: Any = json_body(Traffic, samples.TRAFFIC)
_TOPOHUB = Query(
    max_length=200, description="A topohub network, such as `sndlib/polska`, in place of a body."
)
_TOPOLOGY = Query(
    description="A stored topology. The ends are matched to its nodes, by any spelling or by number."
)
_VDUS = Query(
    description="Whether a VNF is one function with the `sum` of its VDUs, or each copy of a VDU is `separate`."
)
_CATALOG = Query(description="A stored catalogue. The steps are matched to its VNF types.")


@topologies.post(
    "/import",
    summary="Import a topology",
    response_model=importing.ImportedTopology,
    **imports(samples.LINKS_CSV, required=False),
)
async def import_topology(
    upload: Upload,
    options: Annotated[TopologyOptions, from_query(TopologyOptions)],
    creation: Creating,
    topohub: Annotated[str | None, _TOPOHUB] = None,
) -> Response:
    """The body is GraphML, GML, GEXF, SNDlib, REPETITA, containerlab, JSON, YAML, a CSV edge list or a workbook.

    It may also be a Kubernetes cluster's nodes. To add those, its pods or a table of nodes to a network, send
    the files as an archive or as a `multipart/form-data` form.
    """
    is_heavy = topohub is not None or importing.is_large_upload(upload)
    return await creation.answer(
        "topologies", importing.import_topology, upload, options, topohub, is_heavy=is_heavy
    )


@request_sets.post(
    "/import",
    summary="Import a request set",
    response_model=importing.ImportedRequestSet,
    **imports(samples.REQUESTS_CSV),
)
async def import_request_set(
    upload: Upload,
    options: Annotated[RequestOptions, from_query(RequestOptions)],
    creation: Creating,
    topology_id: Annotated[Id | None, _TOPOLOGY] = None,
    catalog_id: Annotated[Id | None, _CATALOG] = None,
) -> Response:
    """The body is a table or a traffic matrix as CSV or a workbook, SNDlib's or REPETITA's demands, JSON or YAML."""
    names = importing.Names(topology_id, catalog_id)
    is_heavy = importing.is_large_upload(upload) or importing.has_large_names
    return await creation.answer(
        "request-sets", importing.import_request_set, names, upload, options, is_heavy=is_heavy
    )


@request_sets.post(
    "/generate", summary="Generate a request set", response_model=GeneratedRequestSet, **creates(201)
)
async def generate_request_set(body: TrafficBody, creation: Creating) -> Response:
    return await creation.answer(
        "request-sets", generate.generate_request_set, body, is_heavy=generate.has_large_traffic
    )


@network_services.post(
    "/import",
    summary="Read network services from descriptors",
    response_model=importing.ImportedServices,
    responses=errors(400, 408, 413),
    openapi_extra=file_body("gateway", "An NSD and its VNFD, in SOL006", samples.DESCRIPTORS),
)
async def import_network_services(
    upload: Upload, caller: TheCaller, vdus: Annotated[Vdus, _VDUS] = "sum"
) -> Response:
    """The body holds network service descriptors (NSDs) and their VNF descriptors, in OSM's format or in ETSI SOL001.

    Send them as YAML documents, as JSON, or as a tar.gz, tar or zip of packages.

    Several files may come as a `multipart/form-data` form. Nothing is stored. Give the answer's `vnfs`,
    `network_services` and `placement_groups` to a job.
    """
    # A short body can take much work, as archives and YAML aliases expand.
    return await caller.answer(importing.import_network_services, upload, vdus, is_heavy=True)


@instances.post(
    "/import",
    summary="Read the instances that run",
    response_model=importing.ImportedInstances,
    responses=errors(400, 408, 413),
    openapi_extra=file_body("two_instances", "Two instances, as CSV", samples.INSTANCES_CSV),
)
async def import_instances(
    upload: Upload,
    options: Annotated[InstanceOptions, from_query(InstanceOptions)],
    caller: TheCaller,
    topology_id: Annotated[Id, Query(description="The stored topology whose servers the instances run on.")],
    catalog_id: Annotated[
        Id | None, Query(description="A stored catalogue that has the types' sizes.")
    ] = None,
) -> Response:
    """The body is a table of names, types or sizes, and hosts, or what `kubectl get pods -o json` prints.

    Nothing is stored. Put the answer's `vnfs`, `network_services` and `placement` in a deployment's `adopt`.
    """
    names = importing.Names(topology_id, catalog_id)
    is_heavy = importing.is_large_upload(upload) or importing.has_large_names
    return await caller.answer(importing.import_instances, names, upload, options, is_heavy=is_heavy)

"""Network services that are read from descriptors."""

from fastapi import Response

from app import samples
from app.api.common.calling import TheCaller
from app.api.common.errors import errors
from app.api.common.routing import resource_router
from app.api.common.uploads import File, file_body
from app.services import descriptors

router = resource_router("network-services", "/network-services")


@router.post(
    "/import",
    summary="Read network services from descriptors",
    response_model=descriptors.ImportedServices,
    responses=errors(400, 408, 413),
    openapi_extra=file_body("gateway", "An NSD and its VNFD, in SOL006", samples.DESCRIPTORS),
)
async def import_network_services(content: File, caller: TheCaller) -> Response:
    """The body is NSDs and their VNFDs, OSM's or SOL001: YAML documents, JSON, or a tar.gz, tar or zip of packages.

    Several files may come as a `multipart/form-data` form. Nothing is stored.
    Give the answer's `vnfs` and `network_services` to a job.
    """
    # Archives, aliases and a link's pairs all let a short body stand for much work.
    return await caller.answer(descriptors.import_network_services, content, is_heavy=True)

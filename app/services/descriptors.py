"""Network services from an orchestrator's descriptors. Nothing is stored."""

from pydantic import BaseModel, ConfigDict

from app import json_input
from app.formats.descriptors import read_descriptors
from app.formats.notes import ImportNote
from app.formats.parsing.files import form_fields
from app.limits import refuse_excess
from app.services.context import Context
from app.services.sizes import long_lists
from solvers.chains.model.problem import Vnf
from solvers.chains.model.services import ServiceGraph


class ImportedServices(BaseModel):
    """What descriptors say, ready for a job."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    vnfs: list[Vnf]
    """A type for each VNFD, with `ram` and `storage` in GB."""
    network_services: list[ServiceGraph]
    """One for each NSD."""
    warnings: list[ImportNote]
    """One for each kind of thing that was assumed or not carried over, with its places."""


def import_network_services(context: Context, content: bytes) -> ImportedServices:
    limits = context.settings
    refuse_excess(limits.excess("max_json_values", json_input.most_values(content), "values", ""))
    read = read_descriptors(form_fields(content))
    imported = ImportedServices(
        vnfs=read.vnfs, network_services=read.network_services, warnings=read.warnings
    )
    refuse_excess(long_lists(imported.model_dump(), limits))
    return imported

"""Imports topologies, request sets, network services and running instances from users' files."""

import hashlib
from typing import Any, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from app import json_input
from app.formats.descriptors import Vdus, read_descriptors
from app.formats.instances import InstanceOptions, read_instances
from app.formats.notes import FormatError, ImportNote
from app.formats.parsing.archives import is_archive
from app.formats.parsing.files import File, opened
from app.formats.requests import RequestOptions, read_requests
from app.formats.topology import ImportedTopology as ReadTopology
from app.formats.topology import TopologyOptions, read_topology, topohub_topology
from app.limits import Limits, refuse_excess
from app.services.context import Context
from app.services.documents import Documents, WithId
from app.services.errors import ParameterError
from app.services.idempotency import Idempotency, IdempotencyKey
from app.services.inputs.stored import CATALOGS, REQUEST_SETS, RequestSet, StoredRequestSet
from app.services.sizes import long_lists
from app.services.topologies.stored import TOPOLOGIES, StoredTopology
from app.services.workload import has_large_document, is_large
from solvers.chains import RunningPlacement
from solvers.chains.model.hosts import PlacementGroup
from solvers.chains.model.problem import Vnf
from solvers.chains.model.services import ServiceGraph


class ImportedTopology(StoredTopology):
    """A stored topology, and how it was read."""

    format: str
    warnings: list[ImportNote]
    """One warning for each kind of assumption that the import made."""
    has_requests: bool = False
    """Whether the file holds requests too. Import it again, as a request set, to read them."""


class ImportedRequestSet(StoredRequestSet):
    """A stored request set, and how it was read."""

    format: str
    warnings: list[ImportNote]
    """One warning for each kind of assumption that the import made."""
    vnfs: list[Vnf]
    """The catalogue of `profile`, if chains were drawn from it. It is not stored."""


class _Upload(BaseModel):
    """The content and options of an import, which a repeated call with the same idempotency key must match."""

    sha256: str
    options: list[dict[str, Any]]


class Names(NamedTuple):
    """The stored topology and catalogue whose names a file of requests uses."""

    topology_id: str | None = None
    catalog_id: str | None = None


def import_topology(
    context: Context,
    upload: list[File],
    options: TopologyOptions,
    topohub: str | None = None,
    key: IdempotencyKey | None = None,
) -> ImportedTopology:
    """Stores the topology in the uploaded files, or else the topohub network that `topohub` names."""
    files = _opened(upload, context.settings)
    read = (
        read_topology(files, options)
        if topohub is None
        else _from_topohub(topohub, files if any(file.content for file in upload) else [], options)
    )
    refuse_excess(long_lists(read.topology.model_dump(), context.settings))
    given = options.model_dump(exclude_unset=True)
    idempotency = Idempotency.of(key, _fingerprint(upload, files, given, {"topohub": topohub}))
    stored = TOPOLOGIES.find_earlier(context, idempotency) or TOPOLOGIES.store(
        context, read.topology, idempotency, warnings=[each.model_dump() for each in read.warnings]
    )
    return ImportedTopology(
        **dict(stored), format=read.format, has_requests=read.has_requests or read.has_demands
    )


def import_request_set(
    context: Context,
    names: Names,
    upload: list[File],
    options: RequestOptions,
    key: IdempotencyKey | None = None,
) -> ImportedRequestSet:
    topology = _named(context, TOPOLOGIES, "topology_id", names.topology_id)
    catalog = _named(context, CATALOGS, "catalog_id", names.catalog_id)
    files = _opened(upload, context.settings)
    read = read_requests(files, options, topology, [vnf.id for vnf in catalog.vnfs] if catalog else ())
    request_set = RequestSet(requests=read.requests)
    refuse_excess(long_lists(request_set.model_dump(), context.settings))
    given = options.model_dump(exclude_unset=True) | {
        name: id_ for name, id_ in names._asdict().items() if id_
    }
    idempotency = Idempotency.of(key, _fingerprint(upload, files, given))
    stored = REQUEST_SETS.find_earlier(context, idempotency) or REQUEST_SETS.store(
        context, request_set, idempotency, warnings=[each.model_dump() for each in read.warnings]
    )
    return ImportedRequestSet(**dict(stored), format=read.format, vnfs=read.vnfs)


def is_large_upload(upload: list[File]) -> bool:
    """Tells whether reading these files may take long. A few bytes of an archive may stand for thousands of nodes."""
    return is_large(sum(len(file.content) for file in upload)) or any(
        is_archive(file.content) for file in upload
    )


def has_large_names(context: Context, names: Names) -> bool:
    stored = ((TOPOLOGIES.table, names.topology_id), (CATALOGS.table, names.catalog_id))
    return any(has_large_document(context, table, id_) for table, id_ in stored if id_)


def _opened(upload: list[File], limits: Limits) -> list[File]:
    files = opened(upload)
    _refuse_many_values(files, limits)
    return files


def _refuse_many_values(files: list[File], limits: Limits) -> None:
    values = sum(json_input.most_values(file.content) for file in files)
    refuse_excess(limits.excess("max_json_values", values, "values", ""))


def _named(
    context: Context, resource: Documents[Any, WithId], parameter: str, id_: str | None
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


def _fingerprint(upload: list[File], files: list[File], *options: dict[str, Any]) -> _Upload:
    """Identifies an upload. A multipart form is identified by its files, as its boundary differs each time."""
    is_form = any(file.name for file in upload) or len(upload) != 1
    content = (
        b"".join(hashlib.sha256(file.content).digest() for file in files) if is_form else upload[0].content
    )
    return _Upload(sha256=hashlib.sha256(content).hexdigest(), options=list(options))


class ImportedServices(BaseModel):
    """The VNF types and network services that were read from descriptors, ready for a job."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    vnfs: list[Vnf]
    """One VNF type for each VNFD, or for each VDU under `vdus=separate`, with `ram` and `storage` in GB."""
    network_services: list[ServiceGraph]
    """One network service for each NSD. It is empty if only VNF packages were given."""
    placement_groups: list[PlacementGroup] = Field(default_factory=list)
    """With `vdus=separate`: the groups that keep a VNF's VDUs together, and those of the descriptors' own rules."""
    warnings: list[ImportNote]
    """One warning for each kind of thing that was assumed or left out, with the places where it occurs."""


def import_network_services(context: Context, upload: list[File], vdus: Vdus = "sum") -> ImportedServices:
    """Reads network services from an orchestrator's descriptors. Nothing is stored."""
    limits = context.settings
    _refuse_many_values(upload, limits)
    read = read_descriptors(upload, needs_service=False, vdus=vdus)
    imported = ImportedServices(
        vnfs=read.vnfs,
        network_services=read.network_services,
        placement_groups=read.placement_groups,
        warnings=read.warnings,
    )
    refuse_excess(long_lists(imported.model_dump(), limits))
    return imported


class ImportedInstances(BaseModel):
    """The instances that were read from a file, ready to be adopted."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    vnfs: list[Vnf]
    """The types of the instances: those of the catalogue, and one for each other size."""
    network_services: list[ServiceGraph]
    """A service of one function for each pod that has a node selector or tolerates a taint."""
    placement: RunningPlacement
    warnings: list[ImportNote]
    """One warning for each kind of thing that was assumed or left out."""


def import_instances(
    context: Context, names: Names, upload: list[File], options: InstanceOptions
) -> ImportedInstances:
    """Reads the instances that run on a stored topology. Nothing is stored."""
    topology = _named(context, TOPOLOGIES, "topology_id", names.topology_id)
    catalog = _named(context, CATALOGS, "catalog_id", names.catalog_id)
    assert topology is not None
    read = read_instances(
        _opened(upload, context.settings), options, topology, catalog.vnfs if catalog else ()
    )
    return ImportedInstances(
        vnfs=read.vnfs,
        network_services=read.network_services,
        placement=read.placement,
        warnings=read.warnings,
    )

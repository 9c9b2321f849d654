"""A placement as requests to ETSI OSM, each to instantiate one network service."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal
from uuid import UUID

from app.exports.caveats import Caveat, caveat, traffic_caveats
from app.exports.hosts import HostLabel, host_labels
from app.exports.names import legal_name
from solvers.chains import Placement, Problem
from solvers.chains.model.placement import Backup, Route
from solvers.chains.model.problem import Request
from solvers.chains.model.services import ServiceGraph
from solvers.validation import FieldError, Model, refuse

VIM_LABEL = "vim_account_id"
_UUID = re.compile("[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}")
_UNKNOWN_DESCRIPTOR = str(UUID(int=0))


class NetworkService(Model):
    """One request's chain, or one network service, as OSM is to instantiate it."""

    request: str
    """The id of the request or the service."""
    chain: list[str]
    """Its VNF types, by which to choose the descriptor."""
    descriptor: str | None = None
    """The service's `descriptor`, if it has one."""
    is_backup: bool = False
    """Whether it stands by for the one before it, which has the same `request`."""
    body: dict[str, Any]
    """An `InstantiateNsRequest`. Its `nsdId` is for you to set, unless the `descriptor` is a UUID."""


class OsmExport(Model):
    """One network service for each route and backup that has a chain, and each placed service that has functions."""

    format: Literal["osm"]
    """Which export this is."""
    services: list[NetworkService]
    """In the order of the routes, and then of the services."""
    warnings: list[Caveat]
    """What the bodies can't carry."""


def to_osm(problem: Problem, placement: Placement, deployment_id: str) -> OsmExport:
    hosts = host_labels(problem, placement, VIM_LABEL)
    refuse([*_vim_errors(hosts), *_index_errors(problem, placement)])
    by_server = {host.server: str(UUID(host.value)) for host in hosts}
    vims = {instance.id: by_server[instance.server] for instance in placement.instances}
    requests = {request.id: request for request in problem.requests}
    graphs = {service.id: service for service in problem.network_services}
    services = [
        _of_chain(
            requests[route.request], [vims[name] for name in way.instances], deployment_id, way is not route
        )
        for route in placement.routes
        for way in _ways_with_own_vnfs(route)
    ]
    services += [
        _of_graph(
            graphs[placed.id],
            {name: vims[instance] for name, instance in placed.functions.items()},
            deployment_id,
        )
        for placed in placement.network_services
        if placed.functions
    ]
    warnings = [*traffic_caveats(placement), *_caveats(placement, services)]
    return OsmExport(format="osm", services=services, warnings=warnings)


def _ways_with_own_vnfs(route: Route) -> list[Route | Backup]:
    """A backup through the very instances of its route needs no more."""
    return [way for way in route.ways if way.instances and (way is route or way.instances != route.instances)]


def _of_chain(request: Request, vims: Sequence[str], deployment_id: str, is_backup: bool) -> NetworkService:
    name = legal_name(request.id, deployment_id, *["backup"] * is_backup)
    body = _body(name, None, dict(zip(_member_indices(request), vims, strict=True)))
    chain = [step.vnf for step in request.chain]
    return NetworkService(request=request.id, chain=chain, is_backup=is_backup, body=body)


def _of_graph(service: ServiceGraph, vims: Mapping[str, str], deployment_id: str) -> NetworkService:
    return NetworkService(
        request=service.id,
        chain=[function.vnf for function in service.functions],
        descriptor=service.descriptor,
        body=_body(legal_name(service.id, deployment_id), service.descriptor, vims),
    )


def _body(name: str, descriptor: str | None, vims: Mapping[str, str]) -> dict[str, Any]:
    """`vims` is by member index. `nsdId` is not the id in an NSD, but the UUID that OSM gave its package."""
    return {
        "nsName": name,
        "nsdId": str(UUID(descriptor)) if _UUID.fullmatch(descriptor or "") else _UNKNOWN_DESCRIPTOR,
        "vimAccountId": next(iter(vims.values())),
        "vnf": [{"member-vnf-index": index, "vimAccountId": vim} for index, vim in vims.items()],
    }


def _member_indices(request: Request) -> list[str]:
    return [step.name or str(position) for position, step in enumerate(request.chain, start=1)]


def _vim_errors(hosts: Sequence[HostLabel]) -> Iterator[FieldError]:
    for host in hosts:
        if host.value is None:
            detail = f"server {host.server!r} or its node needs the label {VIM_LABEL!r}: its VIM account's UUID in OSM"
            yield FieldError(host.pointer, detail)
        elif not _UUID.fullmatch(host.value):
            detail = f"the label {VIM_LABEL!r} of server {host.server!r} must be a UUID, not {host.value!r}"
            yield FieldError(host.pointer, detail)


def _index_errors(problem: Problem, placement: Placement) -> Iterator[FieldError]:
    routed = {route.request for route in placement.routes}
    for at, request in enumerate(problem.requests):
        for index, count in Counter(_member_indices(request)).items():
            if count > 1 and request.id in routed:
                detail = f"{count} steps of request {request.id!r} have the name or position {index!r}"
                yield FieldError(f"/requests/{at}/chain", f"{detail}; OSM can't tell them apart")


def _caveats(placement: Placement, services: Sequence[NetworkService]) -> Iterator[Caveat]:
    exported = {service.request for service in services}
    uses = Counter(
        name for route in placement.routes for way in _ways_with_own_vnfs(route) for name in way.instances
    )
    yield from caveat(
        "descriptor",
        "Only OSM knows its descriptors' ids. Replace the nil `nsdId` of these requests.",
        (service.request for service in services if service.body["nsdId"] == _UNKNOWN_DESCRIPTOR),
    )
    yield from caveat(
        "shared_instances",
        "These instances serve several steps, but OSM starts a VNF for each step, and so takes more than was "
        "reserved. Plan with `share_instances` false and `distinct_instances` true in `rules`.",
        (name for name, count in uses.items() if count > 1),
    )
    yield from caveat(
        "servers",
        "OSM is told the VIM of these servers, and the VIM chooses the host.",
        (instance.server for instance in placement.instances),
    )
    yield from caveat(
        "empty_chain",
        "These requests have no VNF to instantiate, and are left out.",
        (name for name in placement.served if name not in exported),
    )

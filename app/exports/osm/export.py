"""The bodies to instantiate, and the services to terminate."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, Literal
from uuid import UUID

from pydantic import Field

from app.exports.caveats import Caveat, caveat, traffic_caveats
from app.exports.hosts import host_labels
from app.exports.names import legal_name
from app.exports.osm.checks import UUID_TEXT, VIM_LABEL, index_errors, member_indices, vim_errors
from app.exports.osm.members import Change, Key, Members, change_of, members_in, ways_with_own_vnfs
from solvers.chains import Placement, Problem
from solvers.chains.model.problem import AnyRequest, Request
from solvers.chains.model.running import Previous
from solvers.validation import Model, refuse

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
    change: Change = "new"
    """Since the deployment that this one replaced. Instantiate all but the `unchanged`."""
    body: dict[str, Any]
    """An `InstantiateNsRequest`. Its `nsdId` is for you to set, unless the `descriptor` is a UUID."""


class Termination(Model):
    """A network service that the replaced deployment had OSM run."""

    request: str
    is_backup: bool
    ns_name: str
    """The `nsName` that it was instantiated with. One that has `changed` shares it with its successor."""
    reason: Literal["changed", "withdrawn"]


class OsmExport(Model):
    """One network service for each route and backup that has a chain, and each placed service that has functions."""

    format: Literal["osm"]
    """Which export this is."""
    services: list[NetworkService]
    """In the order of the routes, and then of the services."""
    terminate: list[Termination] = Field(default_factory=list)
    """What to terminate, once the traffic has left it."""
    warnings: list[Caveat]
    """What the bodies can't carry."""


def to_osm(problem: Problem, placement: Placement, deployment_id: str) -> OsmExport:
    hosts = host_labels(problem, placement, VIM_LABEL)
    refuse([*vim_errors(hosts), *index_errors(problem, placement)])
    previous = problem.previous or Previous(placement=Placement())
    labels = [*hosts, *host_labels(problem, previous.placement, VIM_LABEL)]
    vims = {host.server: host.value.lower() for host in labels if host.value}
    before, now = members_in(previous.placement, vims), members_in(placement, vims)
    requests = {request.id: request for request in problem.all_requests}
    marks = {key: change_of(key, members, before, previous) for key, members in now.items()}
    services = [
        _service(key, requests[key.request], members, marks[key], deployment_id)
        for key, members in now.items()
    ]
    terminate = [
        Termination(
            **key._asdict(),
            ns_name=_name(key, deployment_id),
            reason="changed" if key in now else "withdrawn",
        )
        for key in before
        if marks.get(key) != "unchanged"
    ]
    warnings = [*traffic_caveats(placement), *_caveats(problem, placement, services)]
    return OsmExport(format="osm", services=services, terminate=terminate, warnings=warnings)


def _name(key: Key, deployment_id: str) -> str:
    return legal_name(key.request, deployment_id, *["backup"] * key.is_backup)


def _service(
    key: Key, request: AnyRequest, members: Members, change: Change, deployment_id: str
) -> NetworkService:
    if isinstance(request, Request):
        indices, descriptor, chain = member_indices(request), None, [step.vnf for step in request.chain]
    else:
        indices, descriptor, chain = (
            list(members),
            request.descriptor,
            [each.vnf for each in request.functions],
        )
    vims = [member.vim for member in members.values()]
    body = {
        "nsName": _name(key, deployment_id),
        # Not the id in an NSD, but the UUID that OSM gave its package.
        "nsdId": descriptor.lower()
        if descriptor and UUID_TEXT.fullmatch(descriptor)
        else _UNKNOWN_DESCRIPTOR,
        "vimAccountId": vims[0],
        "vnf": [
            {"member-vnf-index": index, "vimAccountId": vim} for index, vim in zip(indices, vims, strict=True)
        ],
    }
    return NetworkService(**key._asdict(), chain=chain, descriptor=descriptor, change=change, body=body)


def _caveats(problem: Problem, placement: Placement, services: Sequence[NetworkService]) -> Iterator[Caveat]:
    exported = {service.request for service in services}
    uses = Counter(
        name for route in placement.routes for way in ways_with_own_vnfs(route) for name in way.instances
    )
    yield from caveat(
        "several_vims",
        "These have VNFs on several VIMs. Without a WIM account, or a network that those VIMs share, OSM starts them "
        "and leaves them unconnected. To keep each on one, plan with `affinity` by `vim_account_id`.",
        (each.request for each in services if len({vnf["vimAccountId"] for vnf in each.body["vnf"]}) > 1),
    )
    yield from caveat(
        "member_index",
        "Steps of these requests have no `name`, and got their positions. From release 9, OSM wants the id of the "
        "descriptor's `vnf-profile`.",
        (
            each.id
            for each in problem.requests
            if each.id in exported and not all(step.name for step in each.chain)
        ),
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

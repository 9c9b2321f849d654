"""Defines a problem: a network, a catalogue of VNF types, requests for chains of them, and network services.

References between the parts are checked in `checks`.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from operator import attrgetter
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    TypeAdapter,
    ValidationInfo,
    field_validator,
)

from solvers.chains.model.amounts import Amount, Capacity, Count, Priority, Resources, Share
from solvers.chains.model.hosts import CARDS, Hardware, PlacementGroup
from solvers.chains.model.running import Draining, Previous, QuotaLeft, Reserved, Unavailable
from solvers.chains.model.screening import refuse_many_unknown_vnfs
from solvers.chains.model.services import ServiceFunction, ServiceGraph
from solvers.chains.model.steering import Address, Match, Metric, Sid
from solvers.validation import Id, Model, Text, absent_if_none

MAX_CUSTOM_OBJECTIVES = 8
MAX_CELLS = 64

Factors = Annotated[dict[Id, Amount], Field(min_length=1)]
Protection = Literal["link", "server", "node"]
CustomObjectives = Annotated[dict[Id, Factors], Field(max_length=MAX_CUSTOM_OBJECTIVES)]


class Node(Model):
    """A place in the network where traffic is switched, and where servers may stand."""

    id: Id
    """The node's id, unique among nodes."""
    name: Text | None = None
    """A name for people to read."""
    file_id: Id | None = None
    """The node's number or id in the file that it was imported from. A file of requests may use it for the node."""
    latitude: Annotated[float, Field(ge=-90, le=90)] | None = None
    """The node's latitude, in degrees north."""
    longitude: Annotated[float, Field(ge=-180, le=180)] | None = None
    """The node's longitude, in degrees east."""
    energy_price: Amount = 0.0
    """The price of each watt that the node's active servers draw, and of each visit by a route."""
    deploy_cost: Amount = 0.0
    """The cost of opening the node as a site. It is paid once if any of its servers is active."""
    labels: dict[Id, Text] = Field(default_factory=dict)
    """Labels for `where`, `route_where`, affinity and exports. A server's label overrides its node's."""
    sid: Sid | None = None
    """For segment routing: the MPLS label of the node's prefix SID."""
    router_id: Address | None = None
    """For segment routing: the IP address that is the endpoint of the policies which end at the node."""


class Server(Model):
    """A host for VNF instances. It is active when it hosts at least one."""

    id: Id
    """The server's id, unique among servers."""
    node: Id
    """The node where the server stands."""
    resources: Resources
    """The server's resources, under any names (`cpu`, `ram`...). A missing name is 0. Power depends on `cpu`."""
    numa: Annotated[list[Resources], Field(max_length=MAX_CELLS)] = Field(default_factory=list)
    """The resources of each NUMA cell. Together they may not be more than `resources`."""
    capacity_mbps: Capacity | None = None
    """The traffic that may enter all the server's instances together, through its network cards; null is unlimited."""
    taints: list[Id] = Field(default_factory=list)
    """Names that a step or a function must all have among its `tolerations` to run on this server."""
    idle_w: Amount = 0.0
    """The watts that the server draws when it is active and no `cpu` is taken."""
    max_w: Amount | None = None
    """The watts that the server draws when all `cpu` is taken. It is at least `idle_w`, which is the default."""
    license_cost: Amount = 0.0
    """The licence cost that is paid if the server is active."""
    deploy_cost: Amount = 0.0
    """The installation cost that is paid if the server is active."""
    resource_prices: Resources = Field(default_factory=dict)
    """The price of each unit of this server's resources that instances use, by resource name."""
    vnf_prices: dict[Id, Amount] = Field(default_factory=dict)
    """The price of each instance on this server, by VNF type. It may name types that the catalogue lacks."""
    vnfs: list[Id] | None = None
    """The VNF types that the server may host; null allows all."""
    labels: dict[Id, Text] = Field(default_factory=dict)
    """Labels for a step's `where`, for affinity, and for exports. A server's label overrides its node's."""
    risk_groups: list[Id] = Field(default_factory=list)
    """The shared risk groups that the server is in, such as a power feed. A group's members fail together."""

    @field_validator("numa")
    @classmethod
    def _within_the_server(cls, cells: list[Resources], info: ValidationInfo) -> list[Resources]:
        for name in sorted(set().union(*cells)) if "resources" in info.data else ():
            total, has = (
                math.fsum(cell.get(name, 0.0) for cell in cells),
                info.data["resources"].get(name, 0.0),
            )
            if total > has and not math.isclose(total, has):
                raise ValueError(
                    f"the cells have {total:.12g} of {name!r} together, but the server has {has:.12g}"
                )
        return cells

    @field_validator("max_w")
    @classmethod
    def _not_below_idle(cls, max_w: float | None, info: ValidationInfo) -> float | None:
        idle_w = info.data.get("idle_w", 0.0)
        if max_w is not None and max_w < idle_w:
            raise ValueError(f"must be at least idle_w ({idle_w:g})")
        return max_w

    @property
    def peak_w(self) -> float:
        """Returns `max_w`, or `idle_w` if that is not given."""
        return self.idle_w if self.max_w is None else self.max_w

    @property
    def hardware(self) -> dict[Hardware, float]:
        """Returns the capacities of the server's cells and cards. A cell has 0 of what only other cells name."""
        names = sorted(set().union(*self.numa))
        sizes = {
            Hardware(at, name): cell.get(name, 0.0) for at, cell in enumerate(self.numa) for name in names
        }
        return sizes if self.capacity_mbps is None else sizes | {CARDS: self.capacity_mbps}


class Link(Model):
    """A connection between two nodes. It carries traffic in both directions."""

    id: Id
    """The link's id, unique among links."""
    source: Id
    """The node at one end of the link."""
    target: Id
    """The node at the other end of the link."""
    delay_ms: Amount
    """The delay of crossing the link once."""
    jitter_ms: Amount = 0.0
    """The jitter of crossing the link once."""
    capacity_mbps: Capacity | None = None
    """The capacity of each of the link's channels (see `duplex`); null is unlimited."""
    length_km: Amount = 0.0
    """The link's length, which counts towards the objective `distance`."""
    cost_per_mbps: Amount = 0.0
    """The price of each Mbps that the link carries."""
    cost_per_route: Amount = 0.0
    """The price of each crossing by a route or a virtual link, whatever its traffic."""
    deploy_cost: Amount = 0.0
    """A fixed cost, as for a leased line. It is paid once if any route crosses the link."""
    duplex: Literal["full", "shared"] = "full"
    """`full`: each direction is a channel with the whole capacity. `shared`: both use one channel."""
    risk_groups: list[Id] = Field(default_factory=list)
    """The shared risk groups that the link is in, such as a duct. A group's members fail together."""
    metric: Metric = 1
    """The link's metric in the IGP, which is the same in both directions."""
    sid: Sid | None = None
    """For segment routing: the MPLS label of the link's adjacency SID at its `source`."""
    reverse_sid: Sid | None = None
    """The same at its `target`. By default it equals `sid`."""


class Topology(Model):
    """The physical network."""

    name: Text | None = None
    """A name for people to read."""
    nodes: list[Node] = Field(min_length=1)
    """The network's nodes. There must be at least one."""
    servers: list[Server] = Field(default_factory=list)
    """The network's servers. A node may have any number of them."""
    links: list[Link] = Field(default_factory=list)
    """The network's links. Parallel links and disconnected parts are allowed."""


class Vnf(Model):
    """A type of virtual network function. Requests share its instances."""

    id: Id
    """The VNF type's id, unique among VNF types."""
    resources: Resources
    """The resources that one instance takes from its server."""
    delay_ms: Amount = 0.0
    """The processing delay of one pass through the VNF."""
    capacity_mbps: Capacity | None = None
    """The incoming traffic that one instance can process; null is unlimited."""
    bandwidth_factor: Amount = 1.0
    """The factor by which traffic is multiplied as it leaves the VNF."""
    license_cost: Amount = 0.0
    """The licence cost that is paid for each instance."""
    deploy_cost: Amount = 0.0
    """The installation cost that is paid for each instance."""
    max_instances: Count | None = None
    """The most instances that one placement may have; null is unlimited."""
    single_numa: bool = False
    """If true, an instance takes all that it needs of the resources that a server's cells name from one cell."""
    tolerations: list[Id] = Field(default_factory=list)
    """The servers' `taints` that every step and function of this type tolerates."""
    image: Id | None = None
    """The VNF's container image, for exports."""


class Step(Model):
    """One pass through a VNF. A step with no other fields may be written as just the VNF's id."""

    vnf: Id
    """The VNF type that the step passes through."""
    resources: Resources = Field(default_factory=dict)
    """The part of its instance's resources that the step takes."""
    name: Id | None = None
    """The orchestrator's name for the step, for exports."""
    where: dict[Id, Text] = Field(default_factory=dict)
    """Labels that the step's server, or else that server's node, must have."""
    server: Id | None = None
    """Pins the step to this server."""
    groups: list[Id] = Field(default_factory=list)
    """The ids of the `placement_groups` that the step is a member of. The same step of a backup is no member."""

    @property
    def is_bare(self) -> bool:
        """Tells whether every field but `vnf` has its default, so that the step can be written as the VNF's id."""
        return _step_options(self) == _NO_STEP_OPTIONS


_step_options = attrgetter(*(name for name in Step.model_fields if name != "vnf"))
_NO_STEP_OPTIONS: object = _step_options(Step(vnf="any"))
_ID = TypeAdapter(Id).validator
_shared_steps = ContextVar[dict[str, Step] | None]("shared_steps", default=None)


@contextmanager
def sharing_steps() -> Iterator[None]:
    """Saves memory by parsing all bare steps of one VNF type into one object. The caller must not change a step."""
    token = _shared_steps.set({})
    try:
        yield
    finally:
        _shared_steps.reset(token)


def _read_step(step: object) -> object:
    if isinstance(step, str):
        if (shared := _shared_steps.get()) is None:
            return {"vnf": _ID.validate_python(step)}
        if step not in shared:
            shared[step] = Step(vnf=_ID.validate_python(step))
        return shared[step]
    if isinstance(step, dict | Step):
        return step
    raise ValueError("must be a VNF id, or an object with 'vnf' and 'resources'")


def _write_step(step: Step) -> str | Step:
    return step.vnf if step.is_bare else step


ChainStep = Annotated[
    Step, BeforeValidator(_read_step, json_schema_input_type=str | Step), PlainSerializer(_write_step)
]


class Request(Model):
    """Traffic between two nodes that must pass through a chain of VNFs, in order."""

    id: Id
    """The request's id, unique among requests."""
    source: Id
    """The node where the traffic enters."""
    targets: Annotated[list[Id], Field(min_length=1)] | None = None
    """Instead of `target`: the nodes where the traffic may leave. The route ends at one, and a backup at any."""
    target: Id | None = Field(default=None, validate_default=True)
    """The node where the traffic leaves. It may equal `source`. Give this or `targets`."""
    bandwidth_mbps: Amount
    """The rate at which the traffic enters."""
    return_mbps: Amount = 0.0
    """The traffic that comes back over the same links and through the same instances, whatever their factors."""
    max_part_mbps: Capacity | None = None
    """Cuts the request into parts of at most this rate, both directions together. Each part is routed by itself."""
    priority: Priority = 0
    """If not all traffic fits, a higher priority is served first. No amount of lower traffic makes up for it."""
    chain: list[ChainStep]
    """The steps that the traffic passes, in order. The chain may be empty, and may repeat a VNF type."""
    max_delay_ms: Amount | None = None
    """A bound on the delay of the route's links and VNFs together. It is hard, unless `slo_penalty` is given."""
    max_jitter_ms: Amount | None = None
    """A hard bound on the summed jitter of the route's links."""
    max_hops: Count | None = None
    """A hard bound on how many times the route crosses a link."""
    slo_penalty: Amount | None = None
    """The penalty that is paid if the request is late or rejected. Giving it makes `max_delay_ms` soft."""
    affinity: Id | None = None
    """`server`, or a label such as `zone`: all steps must run on one server, or under one value of the label."""
    anti_affinity: Id | None = None
    """`server`, or a label such as `zone`: no two steps may share a server, or a value of the label."""
    route_where: dict[Id, Text] = Field(default_factory=dict)
    """Labels that every node on the route must have, except the route's two ends."""
    tolerations: list[Id] = Field(default_factory=list)
    """The servers' `taints` that the request's steps tolerate, besides those of their VNF types."""
    protection: Protection | None = None
    """Asks for a backup route.

    The two routes share no link or risk group. With `server` they share no server either, and with `node` also no
    node but their two ends, or only the source if there are several `targets`.
    """
    match: Match | None = None
    """For the OpenFlow export: the packets that belong to the request."""

    @field_validator("targets")
    @classmethod
    def _distinct_targets(cls, targets: list[str] | None) -> list[str] | None:
        if targets and len(set(targets)) < len(targets):
            raise ValueError(f"names the node {Counter(targets).most_common(1)[0][0]!r} more than once")
        return targets

    @field_validator("target")
    @classmethod
    def _one_form_of_target(cls, target: str | None, info: ValidationInfo) -> str | None:
        if "targets" in info.data and (target is None) == (info.data["targets"] is None):
            raise ValueError(
                "give either 'target' or 'targets', not both"
                if target
                else "this field is required, unless 'targets' is given"
            )
        return target

    @property
    def total_mbps(self) -> float:
        """Returns the traffic of both directions together, which is the request's part in `throughput`."""
        return self.bandwidth_mbps + self.return_mbps

    @property
    def possible_targets(self) -> list[str]:
        """Returns `targets`, or a list of the one `target`."""
        return self.targets or [self.target or ""]

    @property
    def fixed_ends(self) -> list[str]:
        """Returns the nodes that every route must visit: the source, and the target if there is no choice."""
        targets = self.possible_targets
        return [self.source] if len(targets) > 1 else [self.source, *targets]


AnyRequest = Request | ServiceGraph
AnyStep = Step | ServiceFunction


def steps_of(request: AnyRequest) -> Sequence[AnyStep]:
    """Returns a chain's steps or a service's functions, in the order that they are listed."""
    return request.chain if isinstance(request, Request) else request.functions


def exported_names(request: AnyRequest) -> list[str | None]:
    """Returns the names that exports use for a request: those of its steps, or a service's descriptor and VNFs."""
    if isinstance(request, Request):
        return [step.name for step in request.chain]
    return [request.descriptor, *(each.member for each in request.functions if each.member)]


class IdlePrices(Model):
    """Prices of capacity that is switched on but unused. They make up `fragmentation`."""

    resources: Resources = Field(default_factory=dict)
    """The price of each unused unit on an active server, by resource."""
    bandwidth: Amount = 0.0
    """The price of each unused Mbps on a channel that has a capacity and carries traffic."""


class Rules(Model):
    """Optional restrictions on every route, and the share of capacity to leave unused (the headroom)."""

    simple_paths: bool = False
    """If true, no route visits a node twice."""
    routing: Literal["free", "igp"] = "free"
    """With `igp`, each segment and each virtual link is a path of least `metric` among the links that are up."""
    distinct_instances: bool = False
    """If true, no route uses an instance twice."""
    share_instances: bool = True
    """If false, an instance serves only one request."""
    count_pods: bool = True
    """If true, each instance takes one pod on a server that has the resource `pods`, unless its type says otherwise."""
    max_link_utilization: Share = 1.0
    """The share of a channel's capacity that may be taken, including what other deployments reserve."""
    max_server_utilization: Share = 1.0
    """The share of each of a server's resources that may be taken, including what other deployments reserve."""


class Ceiling(Model):
    """A hard limit on a minimised objective."""

    max: Amount
    """The highest value that the objective may have."""


class Problem(Model):
    """A network, the traffic to place on it, and the rules that a placement must obey."""

    kind: Literal["chains"] = "chains"
    """Marks this as a problem of chains, and not of another kind of job. It may be left out."""
    topology: Topology
    """The physical network."""
    vnfs: list[Vnf] = Field(default_factory=list)
    """The catalogue of VNF types."""
    requests: list[Request] = Field(default_factory=list)
    """The chains to place. There must be a request or a network service."""
    network_services: list[ServiceGraph] = Field(default_factory=list)
    """The graphs of functions to place."""
    placement_groups: list[PlacementGroup] = Field(default_factory=list)
    """The groups that steps and functions name in their `groups`."""
    idle_prices: IdlePrices = Field(default_factory=IdlePrices)
    """The prices of capacity that is switched on but unused."""
    rules: Rules = Field(default_factory=Rules)
    """Restrictions on all routes, and the headroom to leave."""
    custom_objectives: CustomObjectives = Field(default_factory=dict)
    """Your own objectives, by name. Each is a sum of minimised objectives, with their factors. At most 8."""
    limits: dict[Id, Ceiling] = Field(default_factory=dict)
    """Upper limits, by objective. Every placement meets them, and rejects the requests that would exceed a limit."""
    unavailable: Unavailable = Field(default_factory=Unavailable)
    """The parts of the network that may not be used."""
    draining: Draining | None = absent_if_none()
    """The parts of the network that a rebalancing is emptying, and that therefore get no new work."""
    quota: QuotaLeft | None = absent_if_none()
    """What is left of the tenant's quota. Only requests that a failure has left without a route may exceed it."""
    reserved: Reserved = Field(default_factory=Reserved)
    """The capacity that other deployments have reserved."""
    previous: Previous | None = None
    """The running placement that a re-plan starts from. It adds the objectives `migrations` and `reassignments`."""
    keep_existing: bool = False
    """If true, nothing of `previous` that still works is moved."""
    preempt: bool = False
    """If true, running requests give way to new or changed ones of a higher `priority` that do not fit otherwise."""

    @property
    def all_requests(self) -> list[AnyRequest]:
        """Returns the requests, followed by the network services."""
        return [*self.requests, *self.network_services]

    def with_previous(self, **fields: Any) -> Self:
        """Returns a copy in which these fields of `previous` are replaced, or the problem itself if it has none."""
        if self.previous is None:
            return self
        return self.model_copy(update={"previous": self.previous.model_copy(update=fields)})

    @classmethod
    def screen(cls, data: dict[str, Any]) -> None:
        refuse_many_unknown_vnfs(data.get("requests"), data.get("vnfs", []))

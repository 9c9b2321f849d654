"""The shape of a problem: a network, a catalogue of VNF types, requests for chains of them, and network services.

References between the parts are checked in `checks`.
"""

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

from solvers.chains.model.amounts import Amount, Capacity, Count, Resources, Share
from solvers.chains.model.running import Previous, Reserved, Unavailable
from solvers.chains.model.screening import refuse_many_unknown_vnfs
from solvers.chains.model.services import ServiceFunction, ServiceGraph
from solvers.validation import Id, Model, Text

MAX_CUSTOM_OBJECTIVES = 8

Factors = Annotated[dict[Id, Amount], Field(min_length=1)]
Protection = Literal["link", "server", "node"]
CustomObjectives = Annotated[dict[Id, Factors], Field(max_length=MAX_CUSTOM_OBJECTIVES)]


class Node(Model):
    """A place in the network where traffic is switched, and where servers may stand."""

    id: Id
    """Unique among nodes."""
    name: Text | None = None
    """For people to read."""
    file_id: Id | None = None
    """Its number or id in the file that it was imported from. A file of requests may name it so."""
    latitude: Annotated[float, Field(ge=-90, le=90)] | None = None
    """Degrees north."""
    longitude: Annotated[float, Field(ge=-180, le=180)] | None = None
    """Degrees east."""
    energy_price: Amount = 0.0
    """Paid for each watt of the node's active servers, and once for each visit by a route."""
    deploy_cost: Amount = 0.0
    """Paid once if any of its servers is active, as for a site."""
    labels: dict[Id, Text] = Field(default_factory=dict)
    """For a step's `where`, for affinity, and for exports. A server's label overrides its node's."""


class Server(Model):
    """A host for VNF instances. It is active when it hosts at least one."""

    id: Id
    """Unique among servers."""
    node: Id
    """The node where it stands."""
    resources: Resources
    """What it offers, by any names (`cpu`, `ram`...). A missing name is 0. `cpu` drives power."""
    idle_w: Amount = 0.0
    """Watts drawn when active with no `cpu` taken."""
    max_w: Amount | None = None
    """Watts drawn with all `cpu` taken. At least `idle_w`, which is the default."""
    license_cost: Amount = 0.0
    """Licence paid when active."""
    deploy_cost: Amount = 0.0
    """Installation paid when active."""
    resource_prices: Resources = Field(default_factory=dict)
    """Price of each unit that instances take, by resource."""
    vnf_prices: dict[Id, Amount] = Field(default_factory=dict)
    """Price of each instance here, by VNF type. It may name types that the catalogue lacks."""
    vnfs: list[Id] | None = None
    """The VNF types that it may host; null allows all."""
    labels: dict[Id, Text] = Field(default_factory=dict)
    """For a step's `where`, for affinity, and for exports. A server's label overrides its node's."""
    risk_groups: list[Id] = Field(default_factory=list)
    """Names for what it fails together with, such as a power feed."""

    @field_validator("max_w")
    @classmethod
    def _not_below_idle(cls, max_w: float | None, info: ValidationInfo) -> float | None:
        idle_w = info.data.get("idle_w", 0.0)
        if max_w is not None and max_w < idle_w:
            raise ValueError(f"must be at least idle_w ({idle_w:g})")
        return max_w

    @property
    def peak_w(self) -> float:
        """`max_w`, with its default applied."""
        return self.idle_w if self.max_w is None else self.max_w


class Link(Model):
    """A connection between two nodes. It carries traffic both ways."""

    id: Id
    """Unique among links."""
    source: Id
    """The node at one end."""
    target: Id
    """The node at the other end."""
    delay_ms: Amount
    """Delay of one traversal."""
    jitter_ms: Amount = 0.0
    """Jitter of one traversal."""
    capacity_mbps: Capacity | None = None
    """Capacity of each channel (see `duplex`); null is unlimited."""
    length_km: Amount = 0.0
    """Counts towards `distance`."""
    cost_per_mbps: Amount = 0.0
    """Price of each Mbps carried."""
    cost_per_route: Amount = 0.0
    """Price of each traversal by a route or a virtual link, whatever its traffic."""
    deploy_cost: Amount = 0.0
    """Paid once if any route crosses it, as for a leased line."""
    duplex: Literal["full", "shared"] = "full"
    """`full`: each direction is a channel with the whole capacity. `shared`: both use one channel."""
    risk_groups: list[Id] = Field(default_factory=list)
    """Names for what it fails together with, such as a duct."""


class Topology(Model):
    """The physical network."""

    name: Text | None = None
    """For people to read."""
    nodes: list[Node] = Field(min_length=1)
    """At least one."""
    servers: list[Server] = Field(default_factory=list)
    """Any number on each node."""
    links: list[Link] = Field(default_factory=list)
    """Parallel links and disconnected parts are allowed."""


class Vnf(Model):
    """A type of virtual network function. Requests share its instances."""

    id: Id
    """Unique among VNF types."""
    resources: Resources
    """What one instance takes from its server."""
    delay_ms: Amount = 0.0
    """Processing delay of one pass."""
    capacity_mbps: Capacity | None = None
    """Incoming traffic that one instance can process; null is unlimited."""
    bandwidth_factor: Amount = 1.0
    """Traffic is multiplied by this as it leaves the VNF."""
    license_cost: Amount = 0.0
    """Licence paid for each instance."""
    deploy_cost: Amount = 0.0
    """Installation paid for each instance."""
    max_instances: Count | None = None
    """The most instances that one placement may have; null is unlimited."""
    image: Id | None = None
    """Its container image, for exports."""


class Step(Model):
    """One pass through a VNF. A step with nothing more to say may be written as the bare VNF id."""

    vnf: Id
    """The VNF type."""
    resources: Resources = Field(default_factory=dict)
    """What the step takes of its instance's resources."""
    name: Id | None = None
    """What the orchestrator calls it, for exports."""
    where: dict[Id, Text] = Field(default_factory=dict)
    """Labels that its server, or else that server's node, must have."""
    server: Id | None = None
    """The one server that may run it."""

    @property
    def is_bare(self) -> bool:
        """Tells whether every field but `vnf` has its default, so that the VNF's id says it all."""
        return _step_options(self) == _NO_STEP_OPTIONS


_step_options = attrgetter(*(name for name in Step.model_fields if name != "vnf"))
_NO_STEP_OPTIONS: object = _step_options(Step(vnf="any"))
_ID = TypeAdapter(Id).validator
_shared_steps = ContextVar[dict[str, Step] | None]("shared_steps", default=None)


@contextmanager
def sharing_steps() -> Iterator[None]:
    """Within the block, all bare steps of one VNF are read as one object. For code that changes no step."""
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
    """Traffic that must pass through a chain of VNFs, in order, on its way between two nodes."""

    id: Id
    """Unique among requests."""
    source: Id
    """The node where the traffic enters."""
    target: Id
    """The node where it leaves; may equal `source`."""
    bandwidth_mbps: Amount
    """The rate at which it enters."""
    chain: list[ChainStep]
    """The steps, in order. It may be empty, and may repeat a type."""
    max_delay_ms: Amount | None = None
    """Bound on the delay of links and VNFs together. Hard, unless `slo_penalty` is given."""
    max_jitter_ms: Amount | None = None
    """Hard bound on the sum of its links' jitter."""
    max_hops: Count | None = None
    """Hard bound on its link traversals."""
    slo_penalty: Amount | None = None
    """Paid if the request is late or rejected. Giving it makes `max_delay_ms` soft."""
    affinity: Id | None = None
    """`server`, or a label such as `zone`: all its steps must have the same one."""
    anti_affinity: Id | None = None
    """`server`, or a label such as `zone`: no two of its steps may have the same one."""
    route_where: dict[Id, Text] = Field(default_factory=dict)
    """Labels that every node on its route must have, but for its `source` and `target`."""
    protection: Protection | None = None
    """Gives it a backup route. No one link or risk group may hit both routes; with `server`, no server either;
    with `node`, nor any node but its two ends."""


AnyRequest = Request | ServiceGraph
AnyStep = Step | ServiceFunction


def steps_of(request: AnyRequest) -> Sequence[AnyStep]:
    """A chain's steps or a service's functions, as they are listed."""
    return request.chain if isinstance(request, Request) else request.functions


def exported_names(request: AnyRequest) -> list[str | None]:
    """What an orchestrator is told of it that a placement doesn't show."""
    return [step.name for step in request.chain] if isinstance(request, Request) else [request.descriptor]


class IdlePrices(Model):
    """Prices of capacity that is switched on but unused. They make up `fragmentation`."""

    resources: Resources = Field(default_factory=dict)
    """Per unused unit on an active server, by resource."""
    bandwidth: Amount = 0.0
    """Per unused Mbps of a limited channel that carries traffic."""


class Rules(Model):
    """Optional restrictions on every route, and the headroom to leave."""

    simple_paths: bool = False
    """No route visits a node twice."""
    distinct_instances: bool = False
    """No route uses an instance twice."""
    share_instances: bool = True
    """If false, an instance serves only one request."""
    max_link_utilization: Share = 1.0
    """The share of a channel's capacity that may be taken. What others hold counts."""
    max_server_utilization: Share = 1.0
    """The share of each of a server's resources that may be taken. What others hold counts."""


class Ceiling(Model):
    """A hard limit on a minimised objective."""

    max: Amount
    """The most that it may be."""


class Problem(Model):
    """Everything that a placement is planned for and judged by."""

    kind: Literal["chains"] = "chains"
    """Tells it from those of the other kinds of job. It may be left out."""
    topology: Topology
    """The physical network."""
    vnfs: list[Vnf] = Field(default_factory=list)
    """The catalogue of VNF types."""
    requests: list[Request] = Field(default_factory=list)
    """The chains to place. There must be a request or a network service."""
    network_services: list[ServiceGraph] = Field(default_factory=list)
    """The graphs of functions to place."""
    idle_prices: IdlePrices = Field(default_factory=IdlePrices)
    """Prices of unused capacity."""
    rules: Rules = Field(default_factory=Rules)
    """Restrictions on routes, and headroom."""
    custom_objectives: CustomObjectives = Field(default_factory=dict)
    """By a name of your own: minimised objectives to add up, each with its factor. At most 8."""
    limits: dict[Id, Ceiling] = Field(default_factory=dict)
    """By objective. Every placement keeps to them, and requests that they leave no room for are rejected."""
    unavailable: Unavailable = Field(default_factory=Unavailable)
    """What may not be used."""
    reserved: Reserved = Field(default_factory=Reserved)
    """What others hold."""
    previous: Previous | None = None
    """The placement to start from. It adds the objective `migrations`."""
    keep_existing: bool = False
    """Move nothing of `previous` that still works."""

    @property
    def all_requests(self) -> list[AnyRequest]:
        """The requests, and then the network services."""
        return [*self.requests, *self.network_services]

    def with_previous(self, **fields: Any) -> Self:
        """Returns a copy in which these fields of `previous` are replaced, or the problem itself if it has none."""
        if self.previous is None:
            return self
        return self.model_copy(update={"previous": self.previous.model_copy(update=fields)})

    @classmethod
    def screen(cls, data: dict[str, Any]) -> None:
        refuse_many_unknown_vnfs(data.get("requests"), data.get("vnfs", []))

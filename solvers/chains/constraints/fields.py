"""Says which fields of a problem constrain a placement. Lists of such fields are derived here, from the entries."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import repeat
from operator import attrgetter, ne

from solvers.chains.constraints.entries import ENTRIES
from solvers.chains.constraints.families import Constraint
from solvers.chains.model.problem import Problem
from solvers.validation import Model

# Each problem field is in one of these three lists, or is named by a constraint entry. A test checks this.
DESCRIPTIVE = (
    *("Topology.name", "Node.name", "Node.file_id", "Node.latitude", "Node.longitude"),
    *("Vnf.image", "Step.name", "ServiceGraph.descriptor", "ServiceFunction.member", "Problem.kind"),
    *("Node.sid", "Node.router_id", "Link.sid", "Link.reverse_sid", "Request.match"),
    *("Match.source", "Match.destination", "Match.protocol", "Match.port"),
)
"""The fields that are only for people and for exports."""
FOR_OBJECTIVES = (
    *("Node.energy_price", "Node.deploy_cost", "Server.idle_w", "Server.max_w", "Server.license_cost"),
    *(
        "Server.deploy_cost",
        "Server.resource_prices",
        "Server.vnf_prices",
        "Link.length_km",
        "Link.deploy_cost",
    ),
    *("Link.cost_per_mbps", "Link.cost_per_route", "Vnf.license_cost", "Vnf.deploy_cost"),
    *("Problem.idle_prices", "Problem.custom_objectives", "Problem.limits", "Ceiling.max"),
    "Problem.quota",
)
"""The fields that count in objectives. They constrain a placement through the problem's `limits`."""
STRUCTURAL = (
    *("Problem.topology", "Problem.vnfs", "Problem.requests", "Problem.network_services", "Problem.rules"),
    *("Problem.unavailable", "Problem.reserved", "Problem.previous"),
    *("Problem.keep_existing", "Problem.preempt"),
    *("Topology.nodes", "Topology.servers", "Topology.links", "Node.id", "Server.id", "Server.node"),
    *("Link.id", "Link.source", "Link.target", "Link.duplex", "Vnf.id", "Vnf.bandwidth_factor"),
    *("Request.id", "Request.source", "Request.target", "Request.targets", "Request.chain", "Step.vnf"),
    *("Request.bandwidth_mbps", "Request.return_mbps", "Request.max_part_mbps", "Request.priority"),
    *("ServiceGraph.id", "ServiceGraph.links", "ServiceGraph.priority"),
    *("ServiceFunction.id", "ServiceFunction.vnf"),
    *("VirtualLink.id", "VirtualLink.ends", "VirtualLink.bandwidth_mbps", "NodeEnd.node"),
    *("PlacementGroup.id", "PlacementGroup.policy", "PlacementGroup.by"),
)
"""The fields that say what the network is, and what is to be placed on it."""

_TOPOLOGY_MODELS = ("Node", "Server", "Link")
_REQUEST_MODELS = ("Request", "Step", "ServiceGraph", "ServiceFunction", "VirtualLink")


def entries_in_use(problem: Problem, among: Iterable[type[Constraint]] = ENTRIES) -> list[type[Constraint]]:
    """Returns the constraints that a problem imposes, by giving one of their fields another value than its default."""
    parts_by_model = _parts_by_model(problem)

    def is_set(field: str) -> bool:
        model, _, name = field.partition(".")
        if not (parts := parts_by_model[model]):
            return False
        return any(map(ne, map(attrgetter(name), parts), repeat(_default(type(parts[0]), name))))

    return [entry for entry in among if any(map(is_set, entry.fields))]


def is_ruled_out(entry: type[Constraint], part: Problem) -> bool:
    """Tells whether a problem certainly does not impose a constraint, given a subproblem that lacks some requests."""
    return not (_names(entry.fields, _REQUEST_MODELS) or entries_in_use(part, [entry]))


def concerns_only_its_request(entry: type[Constraint]) -> bool:
    """Tells whether a constraint binds only the requests that ask for it, and each of them separately."""
    return entry.is_per_request and all(field.partition(".")[0] in _REQUEST_MODELS for field in entry.fields)


def unconstraining_fields(model: type[Model]) -> set[str]:
    """Returns the names of a model's fields whose change can't break a constraint, other than a limit."""
    read = (field for entry in ENTRIES for field in (*entry.fields, *entry.depends_on))
    return _names({*DESCRIPTIVE, *FOR_OBJECTIVES}.difference(read), [model.__name__])


def dependent_fields() -> dict[str, set[str]]:
    """Maps a field of a node, server or link to the job fields whose constraints depend on it.

    A change to the field can harm only jobs that set one of those fields. A change to a field that is not in the result
    may harm any job. All fields are given without their model's name.
    """
    dependent = defaultdict[str, set[str]](set)
    dependent.update({name: set() for name in sorted(_names(DESCRIPTIVE, _TOPOLOGY_MODELS))})
    dependent.update({name: {"limits"} for name in sorted(_names(FOR_OBJECTIVES, _TOPOLOGY_MODELS))})
    harms_any = _names(STRUCTURAL, _TOPOLOGY_MODELS)
    for entry in ENTRIES:
        read = _names((*entry.fields, *entry.depends_on), _TOPOLOGY_MODELS)
        imposing = entry.rechecked_for or entry.fields
        if _names(imposing, _TOPOLOGY_MODELS):  # the topology itself imposes the constraint
            harms_any |= read
        for name in sorted(read):
            dependent[name] |= {"limits", *(field.partition(".")[2] for field in imposing)}
    return {name: fields for name, fields in dependent.items() if name not in harms_any}


def _names(fields: Iterable[str], models: Sequence[str]) -> set[str]:
    return {name for model, _, name in (field.partition(".") for field in fields) if model in models}


def _parts_by_model(problem: Problem) -> dict[str, Sequence[Model]]:
    services = problem.network_services
    return {
        "Problem": [problem],
        "Rules": [problem.rules],
        "Unavailable": [problem.unavailable],
        "Node": problem.topology.nodes,
        "Server": problem.topology.servers,
        "Link": problem.topology.links,
        "Vnf": problem.vnfs,
        "Request": problem.requests,
        "Step": [step for request in problem.requests for step in request.chain],
        "ServiceGraph": services,
        "ServiceFunction": [function for service in services for function in service.functions],
        "VirtualLink": [link for service in services for link in service.links],
    }


@cache
def _default(model: type[Model], name: str) -> object:
    return model.model_fields[name].get_default(call_default_factory=True)

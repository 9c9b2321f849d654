"""Describes the kind of job that places service function chains."""

from collections import Counter, defaultdict
from functools import partial
from typing import Annotated

from pydantic import Field

from app import samples
from app.figures import count, number
from app.kinds.kind import AskedPriority, JobName, Json, Kind, ListLimit, Operation, PlanSummary, TextTable
from app.kinds.problem_input import ProblemInput
from solvers import chains
from solvers.chains.checks.goals import can_be_limited
from solvers.chains.constraints.lowering import ConstraintSet
from solvers.chains.examples import EXAMPLES
from solvers.chains.indices import weighted_sum_index
from solvers.chains.model.problem import AnyRequest, steps_of
from solvers.chains.model.situation import Situation
from solvers.chains.objectives import REPLAN_OBJECTIVES
from solvers.chains.solutions.expand import throughputs_of
from solvers.chains.solve import kernels_for
from solvers.validation import Id, Text, parse

MAX_NOTES = 100
_SAMPLE = samples.PROBLEM | {"solver": {"objectives": ["latency", "license_cost"], "max_evaluations": 500}}
_MOST_ROUTES = 5  # each route may wrap over several lines
_SERVICE_LIMITS = {
    "": ListLimit("max_requests", "services"),
    "/*/functions": ListLimit("max_chain_length", "functions"),
    "/*/links": ListLimit("max_virtual_links", "virtual links"),
}


class _CellBytes:
    """The bytes that one cell takes in each of the solver's large tables."""

    PATH = 90
    TYPE_ON_SERVER = 24
    STEP_ON_SERVER = 44
    RESOURCE = 16
    CONSTRAINT_ON_SERVER = 4
    NODE_IN_REGION = 9
    BOUNDED_PATH = 16
    FUNCTION_ON_SERVER = 18


class JobRequest(ProblemInput):
    """A placement problem, and the options for solving it."""

    keep_existing: bool = False
    """With `replaces`: whether to leave in place everything that still works."""
    preempt: bool = False
    """With `replaces`: whether running requests give way to new or changed ones of a higher `priority`."""
    variant_of: Id | None = None
    """An earlier job on the same stored topology, if this is another attempt at its workload.

    The job gets that job's tenant, and a call with `once` deploys only one of the two.
    """
    keep_unavailable: bool = False
    """Whether the `unavailable` of `variant_of`, or else of `replaces`, still holds, but for what was marked up."""
    solver: chains.SolverOptions = Field(default_factory=chains.SolverOptions)
    priority: AskedPriority = None
    name: JobName = None
    notes: Annotated[list[Text], Field(max_length=MAX_NOTES)] = Field(default_factory=list)
    """Sentences to keep with the job, such as what was assumed in making its problem."""


class ChainsProblem(chains.Problem):
    """The whole problem of a placement job, with stored inputs and other deployments' reservations filled in."""


def table_bytes(problem: chains.Problem) -> int:
    """Estimates the memory that one thread needs for the solver's tables."""
    servers = problem.topology.servers
    requests = problem.requests
    steps = [step for request in requests for step in request.chain]
    ends = {server.node for server in servers} | {
        end for r in requests for end in (r.source, *r.possible_targets)
    }
    services = problem.network_services
    ends.update(node for service in services for node in service.nodes)
    constraints = ConstraintSet.in_use(Situation(problem))
    is_bounded = bool(constraints.budgets)
    amounts = [each.resources for group in (servers, problem.vnfs, steps) for each in group]
    regions = set(map(constraints.region, requests)) - {()}
    return (
        (_CellBytes.PATH + is_bounded * _CellBytes.BOUNDED_PATH) * len(problem.topology.nodes) * len(ends)
        + _CellBytes.TYPE_ON_SERVER * len(problem.vnfs) * len(servers)
        + _CellBytes.STEP_ON_SERVER * max(len(steps_of(each)) for each in problem.all_requests) * len(servers)
        + _CellBytes.FUNCTION_ON_SERVER * sum(len(service.functions) for service in services) * len(servers)
        + _CellBytes.RESOURCE * len({name for each in amounts for name in each}) * len(amounts)
        + _CellBytes.CONSTRAINT_ON_SERVER * _constraint_rows(constraints, problem.all_requests) * len(servers)
        + _CellBytes.NODE_IN_REGION * len(regions) * len(problem.topology.nodes)
    )


def _constraint_rows(constraints: ConstraintSet, requests: list[AnyRequest]) -> int:
    """Counts a row for each partition of the servers, and at most one for each distinct requirement of a step."""
    partitions: set[object] = set()
    alone: set[object] = set()
    grouped: dict[object, int] = {}  # the servers of a grouped step depend on its whole chain
    for request in requests if constraints.step_rules or constraints.groupings else ():
        steps = tuple(constraints.requirements(request, step) for step in steps_of(request))
        if groupings := constraints.partitions(request):
            partitions.update(groupings)
            grouped[groupings, steps] = len(steps)
        else:
            alone.update(filter(None, steps))
    return len(partitions) + len(alone) + sum(grouped.values())


def _summarize(placement: Json) -> PlanSummary:
    instances = placement["instances"]
    routes = placement["routes"]
    rejected = placement["rejected"]
    servers = _server_rows(instances)
    services = placement.get("network_services", [])  # an earlier release's service gives none
    left_out = _by_request(rejected)
    whole = _by_request(routes).keys() - left_out.keys()
    served = f"routes {len(whole):,} of {count(len(whole) + len(left_out), 'request')}"
    if services:
        chains_too = f"{count(len(whole), 'request')} and " if whole else ""
        served = f"serves {chains_too}{count(len(services), 'network service')}"
        served += f", all but {len(left_out):,}," if rejected else ""
    headline = f"It {served} through {count(len(instances), 'instance')} on {count(len(servers), 'server')}."
    if parts := sum("part" in each for each in (*routes, *rejected)):
        headline += f" It routes {sum('part' in each for each in routes):,} of {count(parts, 'part')}."
    if protected := len({route["request"] for route in routes if route.get("backup")}):
        headline += f" Backup routes protect {count(protected, 'request')}."
    route_headers = ["Request", "Delay, ms", "Path", "Chain"]
    tables = [
        TextTable(["Server", "Instances"], servers),
        TextTable(route_headers, _route_rows(routes, instances), _MOST_ROUTES, numeric=("Delay, ms",)),
        TextTable(["Service", "Functions"], _service_rows(services, instances), _MOST_ROUTES),
        TextTable(
            ["Rejected", "Reason", "Detail"],
            [[_name(each), each[0]["reason"], each[0]["detail"]] for each in left_out.values()],
        ),
    ]
    return PlanSummary(headline, tables)


def _by_request(entries: list[Json]) -> dict[str, list[Json]]:
    grouped = defaultdict[str, list[Json]](list)
    for entry in entries:
        grouped[entry["request"]].append(entry)
    return grouped


def _name(entries: list[Json]) -> str:
    """Names the request of some routes or rejections, and says how many of its parts they are."""
    first = entries[0]
    return f"{first['request']} ({count(len(entries), 'part')})" if "part" in first else str(first["request"])


def _server_rows(instances: list[Json]) -> list[list[str]]:
    hosted: dict[str, Counter[str]] = defaultdict(Counter)
    for instance in instances:
        hosted[instance["server"]][instance["vnf"]] += 1
    return [
        [server, ", ".join(vnf if copies == 1 else f"{copies} x {vnf}" for vnf, copies in vnfs.items())]
        for server, vnfs in hosted.items()
    ]


def _route_rows(routes: list[Json], instances: list[Json]) -> list[list[str]]:
    steps = {instance["id"]: f"{instance['vnf']}@{instance['server']}" for instance in instances}

    def cells(path: Json) -> tuple[str, ...]:
        hosts = (steps[instance] for instance in path["instances"])
        return number(path["delay_ms"]), " > ".join(path["nodes"]), " > ".join(hosts)

    alike = defaultdict[object, list[Json]](list)  # the parts of a request that go the same way share a row
    for route in routes:
        alike[route["request"], cells(route), (backup := route.get("backup")) and cells(backup)].append(route)
    return [
        [_name(parts) if path is parts[0] else "  its backup", *cells(path)]
        for parts in alike.values()
        for path in filter(None, (parts[0], parts[0].get("backup")))
    ]


def _service_rows(services: list[Json], instances: list[Json]) -> list[list[str]]:
    servers = {instance["id"]: instance["server"] for instance in instances}
    return [
        [
            placed["id"],
            ", ".join(f"{name}@{servers[instance]}" for name, instance in placed["functions"].items()),
        ]
        for placed in services
    ]


KIND = Kind(
    name="chains",
    subject="chains",
    objectives=chains.OBJECTIVES | REPLAN_OBJECTIVES,
    algorithms=chains.ALGORITHMS,
    examples=EXAMPLES,
    path="/v1/jobs",
    operation=Operation(
        "submit_job",
        "Submit a placement job",
        "Everything is checked now, and the job keeps its own copy of the problem.",
        _SAMPLE,
    ),
    request_model=JobRequest,
    list_limits={
        "topology/nodes": ListLimit("max_nodes", "nodes"),
        "topology/servers": ListLimit("max_servers", "servers"),
        "topology/links": ListLimit("max_links", "links"),
        "vnfs": ListLimit("max_vnfs", "VNF types"),
        "requests": ListLimit("max_requests", "requests"),
        "requests/*/chain": ListLimit("max_chain_length", "steps"),
        "added_requests": ListLimit("max_requests", "requests"),
        "added_requests/*/chain": ListLimit("max_chain_length", "steps"),
        "changed_requests": ListLimit("max_requests", "requests"),
        "changed_requests/*/chain": ListLimit("max_chain_length", "steps"),
        "removed_requests": ListLimit("max_requests", "requests"),
        **{
            f"{edit}network_services{place}": limit
            for edit in ("", "added_", "changed_")
            for place, limit in _SERVICE_LIMITS.items()
        },
    },
    references=JobRequest.references,
    build_problem=None,
    resolve_options=chains.resolve_options,
    warnings_for=chains.warnings_for,
    size_of=lambda problem: {"nodes": len(problem.topology.nodes), "requests": len(problem.all_requests)},
    table_bytes=table_bytes,
    parse_problem=chains.parse_problem,
    parse_options=partial(parse, chains.SolverOptions),
    kernels_for=lambda stored, options: kernels_for(
        options,
        replan=bool(stored.get("previous")),
        services=bool(stored.get("network_services")),
        leases=any(link.get("deploy_cost") for link in stored["topology"].get("links", ())),
    ),
    all_kernels=kernels_for,
    solve=chains.solve,
    refusal_codes={chains.NoPlacementWithinLimits: "no_placement_within_limits"},
    problem_model=ChainsProblem,
    expand=chains.expand,
    plan_field="placement",
    plan_model=chains.Placement,
    summarize_plan=_summarize,
    weighted_sum_index=weighted_sum_index,
    throughputs_of=throughputs_of,
    can_be_limited=can_be_limited,
)

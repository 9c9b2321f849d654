"""Describes the data-centre kind of job, which decides how many replicas of each service to run, and where."""

from functools import partial

from pydantic import Field

from app.figures import count
from app.kinds.kind import (
    AskedPriority,
    BuiltProblem,
    FindTopology,
    JobName,
    Json,
    Kind,
    ListLimit,
    Operation,
    PlanSummary,
    TextTable,
)
from app.kinds.problem_input import References
from app.limits import Limits, refuse_excess
from solvers import datacenter
from solvers.chains import Topology
from solvers.datacenter.checks import check_problem
from solvers.datacenter.fabrics import server_count
from solvers.datacenter.generator import EXAMPLES
from solvers.datacenter.model import Fabric
from solvers.datacenter.solve import kernels_for
from solvers.validation import FieldError, Id, InputError, parse

_SAMPLE = {
    "fabric": {"type": "fat_tree", "ports": 4},
    "server": {"capacity": 100, "service_rate": 2000, "queue_length": 40, "idle_w": 100, "busy_w": 300},
    "switch": {"service_rate": 20000, "queue_length": 200, "idle_w": 60, "busy_w": 150},
    "services": [
        {"id": "web", "arrival_rate": 10, "vnfs": [{"size": 40, "service_rate": 20, "queue_length": 20}]}
    ],
    "solver": {"max_evaluations": 500},
}
_BYTES_PER_SERVER = 1500
_BYTES_PER_SERVER_AND_VNF = 32  # four replicas a server


class FabricInput(Fabric):
    """The data centre's network, which connects its servers."""

    topology_id: Id | None = None
    """The id of a stored topology, to use in place of `topology`."""


class DatacenterJobRequest(datacenter.Problem):
    """The services to run in a data centre, and the options for the search."""

    fabric: FabricInput
    solver: datacenter.DatacenterOptions = Field(default_factory=datacenter.DatacenterOptions)
    priority: AskedPriority = None
    name: JobName = None


class DatacenterProblem(datacenter.Problem):
    """The whole problem of a data-centre job."""


def _build_problem(
    request: DatacenterJobRequest, find_topology: FindTopology, limits: Limits
) -> BuiltProblem[datacenter.Problem]:
    fabric = Fabric(
        type=request.fabric.type,
        ports=request.fabric.ports,
        topology=_topology(request.fabric, find_topology),
    )
    refuse_excess(limits.excess("max_fabric_servers", server_count(fabric), "servers", "/fabric"))
    problem = datacenter.Problem(
        fabric=fabric, server=request.server, switch=request.switch, services=request.services
    )
    check_problem(problem)
    return BuiltProblem(problem)


def _topology(fabric: FabricInput, find_topology: FindTopology) -> Topology | None:
    if fabric.topology_id is None:
        if fabric.type == "topology" and fabric.topology is None:
            raise _bad_topology_id("give either 'topology_id' or 'topology'")
        return fabric.topology
    if fabric.topology is not None or fabric.type != "topology":
        raise _bad_topology_id("it is for the type 'topology', in place of `topology`")
    if topology := find_topology(fabric.topology_id):
        return topology
    raise _bad_topology_id(f"there is no topology {fabric.topology_id!r}")


def _bad_topology_id(detail: str) -> InputError:
    return InputError([FieldError("/fabric/topology_id", detail)])


def _table_bytes(problem: datacenter.Problem) -> int:
    longest = max(len(service.vnfs) for service in problem.services)
    rows = server_count(problem.fabric) + len(problem.services)
    return rows * (_BYTES_PER_SERVER + _BYTES_PER_SERVER_AND_VNF * longest)


def _summarize(placement: Json) -> PlanSummary:
    replicas = placement["replicas"]
    usage = placement["usage"]
    servers = f"{sum(usage['servers_by_load']):,} of {count(usage['servers'], 'server')}"
    rows = [[each["service"], " > ".join(each["servers"])] for each in replicas]
    headline = f"It runs {count(len(replicas), 'replica')} on {servers}."
    return PlanSummary(headline, [TextTable(["Service", "Servers"], rows)])


KIND = Kind(
    name="datacenter",
    subject="data centres",
    objectives=datacenter.OBJECTIVES,
    algorithms=datacenter.ALGORITHMS,
    examples=EXAMPLES,
    path="/v1/datacenter-jobs",
    operation=Operation(
        "submit_datacenter_job",
        "Submit a data-centre job",
        "The job decides how many replicas of each service to run, and on which servers.",
        _SAMPLE,
    ),
    request_model=DatacenterJobRequest,
    list_limits={
        "fabric/topology/nodes": ListLimit("max_nodes", "nodes"),
        "fabric/topology/links": ListLimit("max_links", "links"),
        "services": ListLimit("max_requests", "services"),
        "services/*/vnfs": ListLimit("max_chain_length", "VNFs"),
    },
    references=lambda request: References(topology_id=request.fabric.topology_id),
    build_problem=_build_problem,
    resolve_options=datacenter.resolve_options,
    size_of=lambda problem: {"servers": server_count(problem.fabric), "services": len(problem.services)},
    table_bytes=_table_bytes,
    parse_problem=partial(parse, datacenter.Problem),
    parse_options=partial(parse, datacenter.DatacenterOptions),
    kernels_for=lambda _, options: kernels_for(options),
    all_kernels=kernels_for,
    solve=datacenter.solve,
    problem_model=DatacenterProblem,
    expand=datacenter.expand,
    plan_field="placement",
    plan_model=datacenter.DatacenterPlacement,
    summarize_plan=_summarize,
)

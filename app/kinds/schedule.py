"""Describes the schedule kind of job, which decides which VM runs each step of each request, and when."""

from functools import partial

from pydantic import Field

from app.figures import count, number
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
from app.limits import Limits, refuse_large_tables
from solvers import scheduling
from solvers.scheduling.checks import check_problem
from solvers.scheduling.generator import EXAMPLES
from solvers.scheduling.solve import kernels_for
from solvers.validation import parse

_CHAIN = [{"vnf": "fw", "duration_ms": 3, "size_mbit": 4}, {"durations_ms": {"vm1": 5, "vm2": 2}}]
_SAMPLE = {
    "vms": [{"id": "vm1", "vnfs": ["fw", "nat"], "capacity_mbit": 500}, {"id": "vm2", "vnfs": ["nat"]}],
    "links": [{"source": "vm1", "target": "vm2", "capacity_mbps": 1000, "used_mbps": 200}],
    "requests": [{"id": "s1", "chain": _CHAIN}],
    "solver": {"objectives": ["makespan"], "max_evaluations": 100},
}
_BYTES_PER_STEP_ON_VM = 48


class ScheduleJobRequest(scheduling.Problem):
    """The requests to schedule on VMs, and the options for the search."""

    solver: scheduling.ScheduleOptions = Field(default_factory=scheduling.ScheduleOptions)
    priority: AskedPriority = None
    name: JobName = None


class ScheduleProblem(scheduling.Problem):
    """The whole problem of a schedule job."""


def _build_problem(
    request: ScheduleJobRequest, _find_topology: FindTopology, limits: Limits
) -> BuiltProblem[scheduling.Problem]:
    problem = scheduling.Problem(vms=request.vms, links=request.links, requests=request.requests)
    refuse_large_tables(_table_bytes(problem), limits)  # first, as `check_problem` builds the tables
    check_problem(problem)
    return BuiltProblem(problem)


def _table_bytes(problem: scheduling.Problem) -> int:
    steps = sum(len(request.chain) for request in problem.requests)
    return _BYTES_PER_STEP_ON_VM * len(problem.vms) * (len(problem.vms) + steps)


def _summarize(schedule: Json) -> PlanSummary:
    steps = schedule["steps"]
    rows = [
        [step["request"], str(step["index"]), step["vm"], number(step["start_ms"]), number(step["end_ms"])]
        for step in sorted(steps, key=lambda step: step["start_ms"])
    ]
    headline = f"It runs {count(len(steps), 'step')} on {count(len({step['vm'] for step in steps}), 'VM')}."
    return PlanSummary(headline, [TextTable(["Request", "Step", "VM", "Start, ms", "End, ms"], rows)])


KIND = Kind(
    name="schedule",
    subject="schedule jobs",
    objectives=scheduling.OBJECTIVES,
    algorithms=scheduling.ALGORITHMS,
    examples=EXAMPLES,
    path="/v1/schedule-jobs",
    operation=Operation(
        "submit_schedule_job",
        "Submit a schedule job",
        "The job decides which VM runs each step, and when.",
        _SAMPLE,
    ),
    request_model=ScheduleJobRequest,
    list_limits={
        "vms": ListLimit("max_vms", "VMs"),
        "links": ListLimit("max_links", "links"),
        "requests": ListLimit("max_requests", "requests"),
        "requests/*/chain": ListLimit("max_chain_length", "steps"),
    },
    build_problem=_build_problem,
    resolve_options=scheduling.resolve_options,
    size_of=lambda problem: {"vms": len(problem.vms), "requests": len(problem.requests)},
    table_bytes=_table_bytes,
    parse_problem=partial(parse, scheduling.Problem),
    parse_options=partial(parse, scheduling.ScheduleOptions),
    kernels_for=lambda _, options: kernels_for(options),
    all_kernels=kernels_for,
    solve=scheduling.solve,
    problem_model=ScheduleProblem,
    expand=scheduling.expand,
    plan_field="schedule",
    plan_model=scheduling.Schedule,
    summarize_plan=_summarize,
)

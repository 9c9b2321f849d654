"""Submitting a schedule job. From then on it is under `/jobs`."""

from typing import Annotated

from fastapi import BackgroundTasks
from pydantic import Field

from app.api.common import samples
from app.api.common.creation import Creating, Insert, creates
from app.api.common.routing import resource_router
from app.api.common.service import TheService
from app.api.jobs import Job, announced, queueing, refuse_large_tables
from app.store import tables
from solvers import scheduling
from solvers.scheduling.checks import check_problem

router = resource_router("jobs", "/schedule-jobs")

_CHAIN = [{"vnf": "fw", "duration_ms": 3, "size_mbit": 4}, {"durations_ms": {"vm1": 5, "vm2": 2}}]
_EXAMPLE = {
    "vms": [{"id": "vm1", "vnfs": ["fw", "nat"], "capacity_mbit": 500}, {"id": "vm2", "vnfs": ["nat"]}],
    "links": [{"source": "vm1", "target": "vm2", "capacity_mbps": 1000, "used_mbps": 200}],
    "requests": [{"id": "s1", "chain": _CHAIN}],
    "solver": {"objectives": ["makespan"], "max_evaluations": 100},
}


class ScheduleJobRequest(scheduling.Problem):
    """Requests to schedule on VMs, and how to search."""

    solver: scheduling.ScheduleOptions = Field(default_factory=scheduling.ScheduleOptions)


@router.post("", summary="Submit a schedule job", **creates(202, 429))
def submit_schedule_job(
    body: Annotated[ScheduleJobRequest, samples.body_like(_EXAMPLE)],
    service: TheService,
    creation: Creating,
    afterwards: BackgroundTasks,
) -> Job:
    """Which VM runs each step, and when."""

    def prepare() -> Insert:
        problem = scheduling.Problem(vms=body.vms, links=body.links, requests=body.requests)
        refuse_large_tables(service, "schedule", problem)  # the check builds them
        check_problem(problem)
        return queueing(service, "schedule", problem, body.solver)

    return announced(service, creation.once(body, tables.jobs, prepare), afterwards)

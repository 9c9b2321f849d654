"""The routes that report what each single failure would cost."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Query, Response

from app.api.common.calling import Caller, IsHeavy, TheCaller
from app.api.common.errors import errors
from app.api.common.routing import resource_router
from app.api.routes.explanations import SolutionId
from app.services import workload
from app.services.deployments import failures
from app.services.errors import ParameterError
from app.services.jobs.explanations import get_failures
from solvers.chains import FailureReport
from solvers.chains.failure_report import REPAIR_S

MOST_REPAIR_S = 60

router = resource_router("failures")


@dataclass(frozen=True)
class _Report:
    caller: Caller
    repair_s: float | None
    limit: int | None

    async def of(self, service: Callable[..., FailureReport], *ids: str, is_heavy: IsHeavy) -> Response:
        if self.repair_s:
            return await self.caller.for_long_calls().answer(
                service, *ids, self.repair_s, self.limit, is_heavy=True
            )
        return await self.caller.answer(service, *ids, self.repair_s, self.limit, is_heavy=is_heavy)


async def _report(
    caller: TheCaller,
    repair: Annotated[bool, Query(description="Also re-plan after each failure, the worst first.")] = False,
    repair_s: Annotated[
        float | None,
        Query(
            gt=0,
            le=MOST_REPAIR_S,
            description=f"With `repair`: the most seconds for it. Default {REPAIR_S:g}.",
        ),
    ] = None,
    limit: Annotated[int | None, Query(ge=1, description="The most items to return. Default: all.")] = None,
) -> _Report:
    if repair_s and not repair:
        raise ParameterError("repair_s", "has no effect without repair=true")
    return _Report(caller, (repair_s or REPAIR_S) if repair else None, limit)


Report = Annotated[_Report, Depends(_report)]


@router.get(
    "/jobs/{job_id}/solutions/{solution_id}/failures",
    summary="List what each failure would cost a solution",
    response_model=FailureReport,
    responses=errors(404, 409),
)
async def get_solution_failures(job_id: str, solution_id: SolutionId, report: Report) -> Response:
    """For each link, server, node and risk group, lists the requests that would switch to a backup or be lost."""
    return await report.of(get_failures, job_id, solution_id, is_heavy=workload.has_large_solutions)


@router.get(
    "/deployments/{deployment_id}/failures",
    summary="List what each failure would cost a deployment",
    response_model=FailureReport,
    responses=errors(404),
)
async def get_deployment_failures(deployment_id: str, report: Report) -> Response:
    """A repair may use the capacity that the other deployments leave free now."""
    return await report.of(failures.of_deployment, deployment_id, is_heavy=workload.has_large_export)


@router.get(
    "/topologies/{topology_id}/failures",
    summary="List what each failure would cost all deployments on a topology",
    response_model=FailureReport,
    responses=errors(404),
)
async def get_topology_failures(topology_id: str, report: Report) -> Response:
    """In a repair the deployments share the free capacity, and the oldest deployment is served first."""
    return await report.of(failures.of_topology, topology_id, is_heavy=True)

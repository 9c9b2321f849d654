"""A job's front and its solutions, for every kind of job."""

import csv
import io
from typing import Annotated, Any

from fastapi import Path, Response
from pydantic import Field
from sqlalchemy import Row

from app.api.common.errors import ApiError, errors, not_found
from app.api.common.offload import offload_if_large
from app.api.common.routing import resource_router
from app.api.common.schemas import Output
from app.api.common.service import Service, TheService
from app.api.jobs import find_job
from app.api.reference import Objective
from app.kinds import KINDS
from app.store import fronts
from app.store.tables import FINAL_STATUSES
from solvers.chains.model.placement import Placement
from solvers.datacenter import DatacenterPlacement
from solvers.scheduling import Schedule

router = resource_router("jobs", "/jobs/{job_id}")

_IF_ANY = Field(exclude_if=lambda value: value is None)
_JSON_PER_STORED_BYTE = 5
_CSV = {"description": "A CSV file.", "content": {"text/csv": {"schema": {"type": "string"}}}}


class FrontObjective(Objective):
    bound: float | None
    """No solution that serves as much does better than this, though none may reach it. Null if unknown."""


class FrontPoint(Output):
    id: str
    """The solution's id, unique within its job."""
    objectives: dict[str, float]


class Front(Output):
    """Solutions of which none is at least as good as another in every objective."""

    objectives: list[FrontObjective]
    solutions: list[FrontPoint]


class Solution(Output):
    """One plan in full. It has been checked."""

    id: str
    objectives: dict[str, float]
    """Every objective, also those that the job did not optimise."""
    # Generated clients take the first type that fits, and Placement requires nothing.
    placement: Annotated[DatacenterPlacement | Placement | None, _IF_ANY] = None
    """For chains, and for data centres."""
    schedule: Annotated[Schedule | None, _IF_ANY] = None
    """For schedule jobs."""


def find_front(service: Service, job: Row[Any]) -> fronts.FrontValues:
    with service.engine.connect() as connection:
        if front := fronts.get_front(connection, job.id):
            return front
    find_job(service.engine, job.id)  # it may have been deleted meanwhile
    if job.status not in FINAL_STATUSES:
        detail = f"the job is {job.status}; wait for it with GET /v1/jobs/{job.id}?wait=30"
        raise ApiError(409, "front_not_ready", detail)
    cause = f"failed: {job.error['detail']}" if job.error else f"was {job.status} before it found one"
    raise ApiError(409, "no_front", f"there is no front, as the job {job.id!r} {cause}")


def checked_solution(service: Service, job: Row[Any], solution_id: str) -> Solution:
    """The only way from a stored solution to a user. Raises SolverError if it fails its check."""
    with service.engine.connect() as connection:
        stored = fronts.get_solution(connection, job.id, solution_id)
    if stored is None:
        find_front(service, job)  # no front at all is the better explanation
        raise not_found("solution", solution_id)
    offload_if_large(_JSON_PER_STORED_BYTE * len(stored.encoded))  # a short problem can have a long answer
    expanded = KINDS[job.kind].expand(service.problem_of(job.id, job.kind), stored)
    return Solution(id=solution_id, **vars(expanded))


@router.get("/front", summary="Read a job's Pareto front", responses=errors(404, 409))
def get_front(job_id: str, service: TheService) -> Front:
    front = find_front(service, find_job(service.engine, job_id))
    names = [objective.name for objective in front.objectives]
    points = [
        FrontPoint(id=solution_id, objectives=dict(zip(names, values, strict=True)))
        for solution_id, values in zip(front.solution_ids, front.values, strict=True)
    ]
    objectives = [
        FrontObjective(**vars(each), bound=front.bounds.get(each.name)) for each in front.objectives
    ]
    return Front(objectives=objectives, solutions=points)


@router.get(
    "/front.csv",
    summary="Download a job's front as CSV",
    response_class=Response,
    responses={200: _CSV, **errors(404, 409)},
)
def get_front_csv(job_id: str, service: TheService) -> Response:
    """A row for each solution. It holds numbers and chainplace's own names only, so no cell can be a formula."""
    job = find_job(service.engine, job_id)
    front = find_front(service, job)
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["solution_id", *(objective.name for objective in front.objectives)])
    writer.writerows([name, *values] for name, values in zip(front.solution_ids, front.values, strict=True))
    download = {"Content-Disposition": f'attachment; filename="{job.id}-front.csv"'}
    return Response(text.getvalue(), headers=download, media_type="text/csv")


@router.get("/solutions/{solution_id}", summary="Read one solution in full", responses=errors(404, 409))
def get_solution(
    job_id: str, solution_id: Annotated[str, Path(description="An id from the front.")], service: TheService
) -> Solution:
    return checked_solution(service, find_job(service.engine, job_id), solution_id)

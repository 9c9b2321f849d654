"""The problem that a job solves."""

from fastapi import Response

from app.api.common.errors import errors
from app.api.common.routing import resource_router
from app.api.common.service import TheService
from app.api.jobs import find_job
from solvers import chains, datacenter, scheduling

router = resource_router("jobs", "/jobs/{job_id}")


# The spec needs a name of its own for each.
class ChainsProblem(chains.Problem):
    """What a placement job plans for, with stored parts and others' reservations filled in."""


class DatacenterProblem(datacenter.Problem):
    """What a data-centre job plans for."""


class ScheduleProblem(scheduling.Problem):
    """What a schedule job plans for."""


@router.get(
    "/problem",
    summary="Read a job's problem",
    response_model=ChainsProblem | DatacenterProblem | ScheduleProblem,
    responses=errors(404),
)
def get_problem(job_id: str, service: TheService) -> Response:
    """The job's own copy, whatever has become of the stored parts since. Defaults are left out."""
    job = find_job(service.engine, job_id)
    content = service.problem_of(job.id, job.kind).model_dump_json(exclude_defaults=True)
    return Response(content, media_type="application/json")

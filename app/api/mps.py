"""A placement job's full integer program, for a user's own solver."""

from typing import Annotated

from fastapi import Query, Response

from app.api.common.errors import ApiError, InputFault, bad_input, errors, not_found
from app.api.common.offload import offload
from app.api.common.routing import resource_router
from app.api.common.service import Service, TheService
from app.api.jobs import find_job
from solvers.chains import MIGRATIONS, OBJECTIVES
from solvers.spelling import unknown
from solvers.validation import InputError

router = resource_router("jobs", "/jobs/{job_id}")

_OBJECTIVE = Query(description="What to optimise. Needed unless the job has just one objective.")
_SERVE_ALL = Query(description="Whether every request must be routed. If not, any may be rejected.")
_FILE = {"description": "An MPS file.", "content": {"text/plain": {"schema": {"type": "string"}}}}


@router.get(
    "/mps",
    summary="Download a job's full model as MPS",
    response_class=Response,
    responses={200: _FILE, **errors(404, 409)},
)
def get_mps(
    job_id: str,
    service: TheService,
    objective: Annotated[str | None, _OBJECTIVE] = None,
    serve_all: Annotated[bool, _SERVE_ALL] = True,
) -> Response:
    """The model of placement and routing, for a job of any algorithm and status."""
    job = find_job(service.engine, job_id)
    if job.kind != "chains":
        raise not_found("placement job", job_id)
    name = _chosen(objective, job.solver["objectives"], replans=job.replaces is not None)
    offload()  # even a small problem may have a large model
    content = _build(service, job.id, name, serve_all)
    download = {"Content-Disposition": f'attachment; filename="{job.id}-{name}.mps"'}
    return Response(content, headers=download, media_type="text/plain")


def _chosen(asked: str | None, of_job: list[str], *, replans: bool) -> str:
    known = [*OBJECTIVES, MIGRATIONS.name]
    if asked is None and len(of_job) > 1:
        detail = f"name one, as the job has several: {', '.join(of_job)}"
    elif asked == MIGRATIONS.name and not replans:
        detail = f"only a job that replaces a deployment has {asked!r}"
    elif asked is not None and asked not in known:
        detail = unknown("objective", asked, known)
    else:
        return asked or of_job[0]
    raise bad_input([InputFault(parameter="objective", detail=detail)])


def _build(service: Service, job_id: str, objective: str, serve_all: bool) -> bytes:
    from solvers.chains.exact.mps import full_model_mps  # loads the kernels, which no other call needs

    problem = service.problem_of(job_id, "chains")
    try:
        return full_model_mps(problem, objective, serve_all)
    except InputError as refusal:
        raise ApiError(409, "model_too_big", refusal.errors[0].detail) from None

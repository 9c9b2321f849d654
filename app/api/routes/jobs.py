"""Jobs of every kind: follow, cancel and delete."""

from functools import partial
from typing import Annotated

from fastapi import Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from app.api.common.calling import TheCaller, TheContext
from app.api.common.errors import errors
from app.api.common.paging import Page, Paging
from app.api.common.routing import resource_router
from app.api.common.waiting import JobWatcher
from app.kinds import KINDS, union_of
from app.services import jobs, workload
from app.services.jobs import Job
from app.store.tables import JobStatus

router = resource_router("jobs", "/jobs")

_WAIT = Query(ge=0, le=60, allow_inf_nan=False, description="Seconds to hold the call for the job to end.")


class JobPage(Page[Job]):
    """Jobs, newest first."""


@router.get("", summary="List jobs")
def list_jobs(context: TheContext, paging: Paging, status: JobStatus | None = None) -> JobPage:
    return JobPage.of_rows(jobs.list_jobs(context, paging.window(), status), jobs.show_job)


@router.get("/{job_id}", summary="Read a job, or wait for it", responses=errors(404))
async def get_job(
    job_id: str, context: TheContext, request: Request, wait: Annotated[float, _WAIT] = 0
) -> Job:
    """A job that has not ended when `wait` is up, or when the server stops, is returned as it stands."""
    read = partial(run_in_threadpool, jobs.find_job, context, job_id)
    watcher: JobWatcher = request.app.state.watcher
    return jobs.show_job(await watcher.read_when_ended(read, wait) if wait else await read())


@router.post("/{job_id}/cancel", summary="Stop a job and keep its best so far", responses=errors(404))
def cancel_job(job_id: str, context: TheContext) -> Job:
    """A queued job ends at once, a running one when its worker has stored the front. An ended one stays."""
    return jobs.cancel_job(context, job_id)


@router.delete("/{job_id}", summary="Delete an ended job", status_code=204, responses=errors(404, 409))
def delete_job(job_id: str, context: TheContext) -> None:
    """Its front and selections go with it. An unfinished job must be cancelled first, and a deployed one released."""
    jobs.delete_job(context, job_id)


@router.get(
    "/{job_id}/problem",
    summary="Read a job's problem",
    response_model=union_of(kind.problem_model for kind in KINDS.values()),
    responses=errors(404),
)
async def get_problem(job_id: str, caller: TheCaller) -> Response:
    """The job's own copy, whatever has become of the stored parts since. Defaults are left out."""
    content = await caller.call(jobs.problem_json, job_id, is_heavy=workload.has_large_problem)
    return Response(content, media_type="application/json")

"""The routes of jobs of every kind: submit, follow, cancel and delete them, and read their fronts."""

from typing import Annotated, Any

from fastapi import APIRouter, BackgroundTasks, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from app.api.common.bodies import json_body
from app.api.common.calling import TheCaller, TheContext
from app.api.common.creation import Creating, creates
from app.api.common.errors import errors
from app.api.common.files import download
from app.api.common.paging import OwnWindow, Page
from app.api.common.routing import resource_router
from app.kinds import KINDS, union_of
from app.kinds.kind import Kind
from app.services import workload
from app.services.context import Context
from app.services.jobs import fronts, mps
from app.services.jobs import status as jobs
from app.services.jobs.status import Job
from app.services.jobs.submit import submit_job
from app.services.jobs.waiting import JobWatcher
from app.store.tables import JobStatus

router = resource_router("jobs", "/jobs")
results = resource_router("jobs", "/jobs/{job_id}")

_CSV = {"description": "A CSV file.", "content": {"text/csv": {"schema": {"type": "string"}}}}
_MPS = {"description": "An MPS file.", "content": {"text/plain": {"schema": {"type": "string"}}}}
_OBJECTIVE = Query(description="What to optimise. Needed unless the job has just one objective.")
_SERVE_ALL = Query(description="Whether every request must be routed. If not, any may be rejected.")
_WAIT = Query(ge=0, le=60, allow_inf_nan=False, description="Seconds to hold the call for the job to end.")


class JobPage(Page[Job]):
    """Jobs, newest first."""


def submission_router(kind: Kind) -> APIRouter:
    """Creates the route that submits one kind of job. Once submitted, a job of any kind is under `/jobs`."""
    router = resource_router("jobs", kind.path.removeprefix("/v1"))
    job_request: Any = json_body(kind.request_model, kind.operation.sample)

    def is_heavy(context: Context, request: Any) -> bool:
        return workload.has_large_inputs(context, kind.references(request))

    @router.post(
        "",
        name=kind.operation.id,
        summary=kind.operation.summary,
        description=kind.operation.description,
        **creates(202, 429),
    )
    async def submit(
        body: job_request,
        caller: TheCaller,
        creation: Creating,
        request: Request,
        response: Response,
        afterwards: BackgroundTasks,
    ) -> Job:
        job: Job = await caller.call(submit_job, body, kind.name, creation.key, is_heavy=is_heavy)
        if job.status == "queued":
            afterwards.add_task(request.app.state.broker.notify, job.id)
        response.headers["Location"] = creation.location("jobs", job.id)
        return job

    return router


@router.get("", summary="List jobs")
def list_jobs(context: TheContext, window: OwnWindow, status: JobStatus | None = None) -> JobPage:
    return JobPage.of_rows(jobs.list_jobs(context, window, status), jobs.show_job)


@router.get("/{job_id}", summary="Read a job, or wait for it", responses=errors(404))
async def get_job(
    job_id: str, context: TheContext, request: Request, wait: Annotated[float, _WAIT] = 0
) -> Job:
    """Returns a job. If it has not ended when `wait` is up or the server stops, its current state is returned."""
    if wait:
        watcher: JobWatcher = request.app.state.watcher
        return jobs.show_job(await watcher.read_when_ended(job_id, wait))
    return jobs.show_job(await run_in_threadpool(jobs.find_job, context, job_id))


@router.post("/{job_id}/cancel", summary="Stop a job and keep its best so far", responses=errors(404))
def cancel_job(job_id: str, context: TheContext) -> Job:
    """A queued job ends at once, and a running job once its worker has stored the front.

    A job that has already ended is not changed.
    """
    return jobs.cancel_job(context, job_id)


@router.delete("/{job_id}", summary="Delete an ended job", status_code=204, responses=errors(404, 409))
def delete_job(job_id: str, context: TheContext) -> None:
    """The job's front and selections are deleted too. Cancel a running job first, and release its deployments."""
    jobs.delete_job(context, job_id)


@router.get(
    "/{job_id}/problem",
    summary="Read a job's problem",
    response_model=union_of(kind.problem_model for kind in KINDS.values()),
    responses=errors(404),
)
async def get_problem(job_id: str, caller: TheCaller) -> Response:
    """Returns the job's own copy of its problem, even if the stored inputs have changed. Defaults are left out."""
    content = await caller.call(jobs.problem_json, job_id, is_heavy=workload.has_large_problem)
    return Response(content, media_type="application/json")


@results.get("/front", summary="Read a job's Pareto front", responses=errors(404, 409))
def get_front(job_id: str, context: TheContext) -> fronts.Front:
    return fronts.get_front(context, job_id)


@results.get(
    "/front.csv",
    summary="Download a job's front as CSV",
    response_class=Response,
    responses={200: _CSV, **errors(404, 409)},
)
def get_front_csv(job_id: str, context: TheContext) -> Response:
    """Each solution is a row. A custom objective's name gets an apostrophe where a spreadsheet could read a formula."""
    return download(fronts.front_csv(context, job_id), f"{job_id}-front.csv", "text/csv")


@results.get(
    "/solutions/{solution_id}",
    summary="Read one solution in full",
    response_model=fronts.Solution,
    responses=errors(404, 409),
)
async def get_solution(
    job_id: str, solution_id: Annotated[str, Path(description="An id from the front.")], caller: TheCaller
) -> Response:
    return await caller.answer(
        fronts.get_solution, job_id, solution_id, is_heavy=workload.has_large_solutions
    )


@results.get(
    "/mps",
    summary="Download a job's full model as MPS",
    response_class=Response,
    responses={200: _MPS, **errors(404, 409)},
)
async def get_mps(
    job_id: str,
    caller: TheCaller,
    objective: Annotated[str | None, _OBJECTIVE] = None,
    serve_all: Annotated[bool, _SERVE_ALL] = True,
) -> Response:
    """Returns the integer program for placement and routing. The job may have any algorithm and any status."""
    name = await caller.call(mps.choose_objective, job_id, objective)
    # Even a small problem may have a large model.
    content = await caller.call(mps.build_mps, job_id, name, serve_all, is_heavy=True)
    return download(content, f"{job_id}-{name}.mps", "text/plain")

"""Jobs: submit, follow, cancel and delete. All but submitting serves every kind of job."""

import math
from datetime import datetime
from functools import partial
from typing import Annotated, Any, Literal

from fastapi import BackgroundTasks, Query
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, Field
from sqlalchemy import Engine, Row

from app.api.common import samples
from app.api.common.creation import Creating, Insert, creates
from app.api.common.deleting import deleting
from app.api.common.errors import ApiError, errors, not_found
from app.api.common.paging import Page, Paging
from app.api.common.routing import resource_router
from app.api.common.schemas import Output
from app.api.common.service import Service, TheService
from app.api.common.sizes import refuse_excess, search_excess
from app.api.problems import ProblemInput, assemble
from app.kinds import KINDS, KindName
from app.limits import MB
from app.store import jobs, tables
from app.store.tables import FINAL_STATUSES, JobStatus
from solvers import chains, datacenter, scheduling
from solvers.search.options import SearchOptions
from solvers.validation import InputError

router = resource_router("jobs", "/jobs")

_EXAMPLE = samples.PROBLEM | {"solver": {"objectives": ["latency", "license_cost"], "max_evaluations": 500}}
_WAIT = Query(ge=0, le=60, allow_inf_nan=False, description="Seconds to hold the call for the job to end.")

AnyOptions = chains.SolverOptions | datacenter.DatacenterOptions | scheduling.ScheduleOptions


class JobRequest(ProblemInput):
    """A problem, and how to solve it."""

    keep_existing: bool = False
    """With `replaces`: move nothing that still works."""
    solver: chains.SolverOptions = Field(default_factory=chains.SolverOptions)


class CompilingProgress(Output):
    """How many of the kernels that a job needs, and its worker lacked, are compiled."""

    done: int
    total: int


class JobProgress(Output):
    fraction: float
    """The share of the budget that is spent, from 0 to 1."""
    evaluations: int
    front_size: int
    compiling: CompilingProgress | None
    """Set while the job waits for its kernels, once after an install. That time is not part of its budget."""


class JobError(Output):
    code: str
    """`solver_error`, `out_of_memory`, `deadline_exceeded` or `worker_lost`."""
    detail: str


class Optimality(Output):
    """What an exact search has proved."""

    status: Literal["optimal", "feasible"]
    """`optimal` only with a proof, to a relative gap of 1e-4."""
    bound: float | None
    """For one objective: no placement that serves as much does better than this."""
    gap: float | None
    """For one objective: the relative distance from the solution to `bound`."""
    throughput_proved: bool
    """Whether it is proved that no placement serves more traffic."""
    front_complete: bool | None
    """For several objectives: whether it is proved that the front misses no point."""
    detail: str
    """For people: how far the proof got."""


class Job(Output):
    """One search for a front."""

    id: str
    kind: str
    """`chains` for the jobs of `POST /v1/jobs`; otherwise `datacenter` or `schedule`."""
    status: JobStatus
    topology_id: str | None
    """The stored topology that it plans on, if it is one. Only such a job's selections can be deployed."""
    replaces: str | None
    """The deployment that it re-plans."""
    solver: AnyOptions
    """As resolved: the real algorithm, objectives, seed and limits. What does not apply is null."""
    progress: JobProgress
    cancel_requested: bool
    stop_reason: str | None
    """Why the search ended: `completed`, `time_limit`, `max_evaluations`, `cancelled` or `solver_failed`."""
    optimality: Optimality | None
    """From `ilp`, once the job has a front."""
    error: JobError | None
    """Why the job failed."""
    attempts: int
    """How many times a worker has started it."""
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None


class JobPage(Page[Job]):
    """Jobs, newest first."""


def find_job(engine: Engine, job_id: str) -> Row[Any]:
    with engine.connect() as connection:
        if row := jobs.get_job(connection, job_id):
            return row
    raise not_found("job", job_id)


def refuse_large_tables(service: Service, kind: KindName, problem: BaseModel) -> None:
    table_mb = math.ceil(KINDS[kind].table_bytes(problem) / MB)
    refuse_excess(
        service.settings.excess("max_table_mb", table_mb, "MB of solver tables for each thread", "")
    )


def queueing(
    service: Service,
    kind: KindName,
    problem: BaseModel,
    asked: SearchOptions,
    *,
    topology_id: str | None = None,
    replaces: str | None = None,
) -> Insert:
    """How a job of any kind is stored, if its options are sound, it is within the limits and the queue has room."""
    limits = service.settings
    try:
        options = KINDS[kind].resolve_options(problem, asked)
    except InputError as refusal:
        raise refusal.under("/solver") from None
    refuse_excess(search_excess(options, limits))
    refuse_large_tables(service, kind, problem)
    with service.engine.connect() as connection:
        if jobs.count_queued(connection) >= limits.max_queued_jobs:
            detail = f"too many jobs are queued; {limits.describe('max_queued_jobs')}"
            raise ApiError(429, "queue_full", detail, {"Retry-After": "5"})
    problem_json = problem.model_dump_json(exclude_unset=True)
    solver = options.model_dump(mode="json")
    return partial(
        jobs.create_job,
        kind=kind,
        problem_json=problem_json,
        solver=solver,
        topology_id=topology_id,
        replaces=replaces,
    )


def announced(service: Service, job_id: str, afterwards: BackgroundTasks) -> Job:
    """A job that was just submitted. The workers are rung once the answer has gone."""
    job = find_job(service.engine, job_id)
    if job.status == "queued":
        afterwards.add_task(service.broker.ring, job.id)
    return _show(job)


def _show(row: Row[Any]) -> Job:
    progress = JobProgress(
        fraction=row.progress_fraction,
        evaluations=row.progress_evaluations,
        front_size=row.progress_front_size,
        compiling=row.progress_compiling,
    )
    solver = KINDS[row.kind].parse_options(row.solver)
    return Job.model_validate({**row._asdict(), "progress": progress, "solver": solver})


@router.post("", summary="Submit a placement job", **creates(202, 429))
def submit_job(
    body: Annotated[JobRequest, samples.body_like(_EXAMPLE)],
    service: TheService,
    creation: Creating,
    afterwards: BackgroundTasks,
) -> Job:
    """Everything is checked now, and the job keeps its own copy of the problem."""

    def prepare() -> Insert:
        problem, topology_id = assemble(service, body)
        return queueing(
            service, "chains", problem, body.solver, topology_id=topology_id, replaces=body.replaces
        )

    return announced(service, creation.once(body, tables.jobs, prepare), afterwards)


@router.get("", summary="List jobs")
def list_jobs(service: TheService, paging: Paging, status: JobStatus | None = None) -> JobPage:
    with service.engine.connect() as connection:
        return JobPage.of_rows(jobs.list_jobs(connection, paging.window(), status), _show)


@router.get("/{job_id}", summary="Read a job, or wait for it", responses=errors(404))
async def get_job(job_id: str, service: TheService, wait: Annotated[float, _WAIT] = 0) -> Job:
    """A job that has not ended when `wait` is up, or when the server stops, is returned as it stands."""
    read = partial(run_in_threadpool, find_job, service.engine, job_id)
    if not wait:
        return _show(await read())
    async with service.watcher.turn:
        job = await read()
    if job.status not in FINAL_STATUSES:
        await service.watcher.wait(job_id, wait)
        if service.watcher.is_closed:
            return _show(await service.watcher.last_seen(job))
        async with service.watcher.turn:
            job = await read()
    return _show(job)


@router.post("/{job_id}/cancel", summary="Stop a job and keep its best so far", responses=errors(404))
def cancel_job(job_id: str, service: TheService) -> Job:
    """A queued job ends at once, a running one when its worker has stored the front. An ended one stays."""
    with service.engine.begin() as connection:
        jobs.request_cancel(connection, job_id)
    return _show(find_job(service.engine, job_id))


@router.delete("/{job_id}", summary="Delete an ended job", status_code=204, responses=errors(404, 409))
def delete_job(job_id: str, service: TheService) -> None:
    """Its front and selections go with it. An unfinished job must be cancelled first, and a deployed one released."""
    with deleting(service.engine, "job", job_id) as connection:
        if jobs.delete_job(connection, job_id):
            return
    find_job(service.engine, job_id)
    detail = f"the job has not ended; stop it with POST /v1/jobs/{job_id}/cancel, and wait for it"
    raise ApiError(409, "job_not_ended", detail)

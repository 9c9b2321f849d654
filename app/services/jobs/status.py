"""Reads, lists, cancels and deletes jobs of any kind."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, Field
from sqlalchemy import Row

from app.kinds import DEFAULT_KIND, KINDS, union_of
from app.kinds.kind import Priority
from app.services.context import Context
from app.services.documents import deleting
from app.services.errors import ConflictError, NotFoundError
from app.services.schemas import Output
from app.services.topologies.revisions import planned_revision
from app.store import jobs
from app.store.pages import Rows, Window
from app.store.tables import PRIORITIES, REBALANCING, JobStatus
from solvers.search.notice import Notice

AnyOptions: Any = union_of(kind.options_model for kind in KINDS.values())

_OTHER_KINDS = " or ".join(f"`{name}`" for name in KINDS if name != DEFAULT_KIND.name)
_KIND_NAMES = f"`{DEFAULT_KIND.name}` for the jobs of `POST {DEFAULT_KIND.path}`; otherwise {_OTHER_KINDS}."


class CompilingProgress(Output):
    """The progress of compiling the kernels that a job needs and its worker did not have yet."""

    done: int
    total: int


class JobProgress(Output):
    fraction: float
    """The share of the budget that is spent, from 0 to 1."""
    evaluations: int
    front_size: int
    compiling: CompilingProgress | None
    """Set while the job waits for its kernels, once after an install. The wait is not part of its budget."""


class JobError(Output):
    code: str
    """`no_placement_within_limits`, `solver_error`, `out_of_memory`, `deadline_exceeded` or `worker_lost`."""
    detail: str


class Optimality(Output):
    """What the ILP has proved, or what a search has proved by reaching its bounds."""

    status: Literal["optimal", "feasible"]
    """`optimal` if the solution is proved optimal to a relative gap of 1e-4, and otherwise `feasible`."""
    bound: float | None
    """For a job with one objective: no placement that serves as much traffic has a better value."""
    gap: float | None
    """For a job with one objective: the relative distance from the solution's value to `bound`."""
    throughput_proved: bool
    """Whether it is proved that no placement serves more traffic."""
    front_complete: bool | None
    """For a job with several objectives: whether it is proved that the front has every Pareto-optimal point."""
    detail: str
    """A sentence for people that says how far the proof got."""


class Job(Output):
    """One search for a Pareto front."""

    id: str
    kind: str = Field(description=_KIND_NAMES)
    name: str | None = None
    """The name that the job was submitted with."""
    notes: list[str] = Field(default_factory=list)
    """The notes that the job was submitted with."""
    tenant: str | None = None
    """The tenant that the job belongs to, or null if it belongs to the administrators."""
    size: dict[str, int] | None = None
    """The size of the problem, such as its `nodes` and `requests`. Null for a job that an earlier release stored."""
    status: JobStatus
    priority: Priority = "normal"
    topology_id: str | None
    """The stored topology that the job plans on, if any. Only such a job's selections can be deployed."""
    topology_revision: int | None = None
    """The revision of the stored topology that the job plans on."""
    replaces: str | None
    """The deployment that the job re-plans."""
    solver: AnyOptions
    """The options with their defaults filled in, such as the algorithm and the seed. Unused options are null."""
    progress: JobProgress
    cancel_requested: bool
    stop_reason: str | None
    """Why the search ended: `completed`, `time_limit`, `max_evaluations`, `no_gain`, `cancelled` or
    `solver_failed`."""
    optimality: Optimality | None
    """What the algorithm `ilp` has proved, once the job has a front."""
    error: JobError | None
    """Why the job failed."""
    warnings: list[Notice] = Field(default_factory=list)
    """Signs that the problem is not what was meant: `unused_prices`, `no_prices` or `limit_above_one`."""
    attempts: int
    """How many times a worker has started the job."""
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None


def find_job(context: Context, job_id: str, *, of_rebalancing: bool = False) -> Row[Any]:
    with context.engine.connect() as connection:
        if (row := jobs.get_job(connection, job_id)) and (row.kind == REBALANCING) == of_rebalancing:
            return row
    raise NotFoundError("rebalancing" if of_rebalancing else "job", job_id)


def progress_of(row: Row[Any]) -> JobProgress:
    return JobProgress(
        fraction=row.progress_fraction,
        evaluations=row.progress_evaluations,
        front_size=row.progress_front_size,
        compiling=row.progress_compiling,
    )


def show_job(row: Row[Any]) -> Job:
    solver = KINDS[row.kind].parse_options(row.solver)
    shown = {"progress": progress_of(row), "solver": solver, "warnings": row.warnings or []}
    shown |= {
        "notes": row.notes or [],
        "priority": PRIORITIES[row.priority],
        "topology_revision": row.topology_id and planned_revision(row),
    }
    return Job.model_validate(row._asdict() | shown)


def list_jobs(context: Context, window: Window, status: JobStatus | None = None) -> Rows:
    with context.engine.connect() as connection:
        return jobs.list_jobs(connection, window, status)


def problem_json(context: Context, job_id: str) -> bytes:
    """Returns the job's own copy of its problem as JSON, without the fields that have their default values."""
    job = find_job(context, job_id)
    problem: BaseModel = context.problem_of(job.id, job.kind)
    told = f'"kind":"{job.kind}",' if "kind" in type(problem).model_fields else ""
    return f"{{{told}{problem.model_dump_json(exclude_defaults=True)[1:]}".encode()


def cancel_job(context: Context, job_id: str) -> Job:
    find_job(context, job_id)
    with context.engine.begin() as connection:
        jobs.request_cancel(connection, job_id)
    return show_job(find_job(context, job_id))


def delete_job(context: Context, job_id: str) -> None:
    find_job(context, job_id)
    with deleting(context.engine, "job", job_id) as connection:
        if jobs.delete_job(connection, job_id):
            return
    find_job(context, job_id)  # it may have been deleted meanwhile
    detail = f"the job has not ended; stop it with POST /v1/jobs/{job_id}/cancel, and wait for it"
    raise ConflictError("job_not_ended", detail)

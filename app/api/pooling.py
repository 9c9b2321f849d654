"""The fronts of several jobs, in the same objectives, for an analysis of them together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Row

from app.api.common.errors import ApiError, InputFault, bad_input
from app.api.common.offload import offload_if_large
from app.api.common.service import Service
from app.api.fronts import find_front
from app.store.fronts import MOST_ANALYSED_SOLUTIONS, FrontValues, count_solutions
from app.store.jobs import get_job

Blame = Callable[[int, str], InputFault]
"""Places a fault of the job with this index in the call's input."""

_JSON_PER_VALUE = 20


@dataclass(frozen=True)
class Pooled:
    job: Row[Any]
    front: FrontValues


def pooled_fronts(service: Service, job_ids: Sequence[str], blame: Blame) -> list[Pooled]:
    """Every front has its columns in the order of the first."""
    jobs: list[Row[Any]] = []
    with service.engine.connect() as connection:
        for index, job_id in enumerate(job_ids):
            job = get_job(connection, job_id)
            if job is None:
                raise bad_input([blame(index, f"there is no job {job_id!r}")])
            if fault := _misfit(job, jobs):
                raise bad_input([blame(index, fault)])
            jobs.append(job)
        solutions = count_solutions(connection, job_ids)
    if solutions > MOST_ANALYSED_SOLUTIONS:
        raise _too_many(solutions, blame, len(jobs) - 1)
    names = jobs[0].solver["objectives"]
    offload_if_large(_JSON_PER_VALUE * solutions * len(names))
    return [Pooled(job, find_front(service, job).in_order(names)) for job in jobs]


def _misfit(job: Row[Any], earlier: list[Row[Any]]) -> str | None:
    if not earlier:
        return None
    first = earlier[0]
    if any(job.id == other.id for other in earlier):
        return f"the job {job.id!r} is named twice"
    if job.kind != first.kind:
        return f"{job.id!r} is a {job.kind} job, but {first.id!r} is a {first.kind} job"
    own = job.solver["objectives"]
    wanted = first.solver["objectives"]
    if set(own) != set(wanted):
        both = f"{job.id!r} has {', '.join(own)} and {first.id!r} has {', '.join(wanted)}"
        return f"the jobs must share their objectives, but {both}"
    return None


def _too_many(solutions: int, blame: Blame, last: int) -> ApiError:
    detail = f"the fronts have {solutions:,} solutions in all, but the limit is {MOST_ANALYSED_SOLUTIONS:,}"
    return bad_input(
        [blame(last, f"{detail}; take fewer jobs, or a smaller max_front_size")], "limit_exceeded"
    )

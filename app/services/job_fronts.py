"""The fronts of several jobs, in the same objectives, for an analysis of them together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Row

from app.kinds import KINDS
from app.limits import LimitError
from app.services.context import Context
from app.services.fronts import find_front
from app.store.fronts import MOST_ANALYSED_SOLUTIONS, FrontValues, count_solutions
from app.store.jobs import get_job
from solvers.validation import FieldError, InputError, refuse


@dataclass(frozen=True)
class JobFront:
    job: Row[Any]
    front: FrontValues


def find_job_fronts(context: Context, job_ids: Sequence[str]) -> list[JobFront]:
    """Every front has its columns in the order of the first. An InputError points into `/job_ids`."""
    jobs: list[Row[Any]] = []
    with context.engine.connect() as connection:
        for index, job_id in enumerate(job_ids):
            job = get_job(connection, job_id)
            if job is None:
                raise InputError([FieldError(f"/job_ids/{index}", f"there is no job {job_id!r}")])
            if mismatch := _mismatch(job, jobs):
                raise InputError([FieldError(f"/job_ids/{index}", mismatch)])
            jobs.append(job)
        solutions = count_solutions(connection, job_ids)
    if solutions > MOST_ANALYSED_SOLUTIONS:
        detail = (
            f"the fronts have {solutions:,} solutions in all, but the limit is {MOST_ANALYSED_SOLUTIONS:,}"
        )
        advice = "take fewer jobs, or a smaller max_front_size"
        raise LimitError([FieldError(f"/job_ids/{len(jobs) - 1}", f"{detail}; {advice}")])
    names = jobs[0].solver["objectives"]
    found = [JobFront(job, find_front(context, job).in_order(names)) for job in jobs]
    refuse(_differing_sums(found))
    return found


def _differing_sums(found: list[JobFront]) -> Iterator[FieldError]:
    """A custom objective's description is its formula."""
    first = found[0]
    built_in = KINDS[first.job.kind].objectives
    for index, other in enumerate(found):
        for wanted, own in zip(first.front.objectives, other.front.objectives, strict=True):
            summands = [sorted(each.description.split(" + ")) for each in (own, wanted)]
            if own.name not in built_in and summands[0] != summands[1]:
                both = f"{own.description} in {other.job.id!r} and {wanted.description} in {first.job.id!r}"
                detail = f"the jobs must share their objectives, but {own.name!r} is {both}"
                yield FieldError(f"/job_ids/{index}", detail)


def _mismatch(job: Row[Any], earlier: list[Row[Any]]) -> str | None:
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

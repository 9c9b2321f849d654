"""Analyses the fronts of several jobs together: compares algorithms, and correlates objectives."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import Field
from sqlalchemy import Row

from app.kinds import KINDS
from app.limits import LimitError
from app.services.context import Context
from app.services.errors import ParameterError
from app.services.jobs.fronts import find_front, of_whole_problem
from app.services.jobs.status import AnyOptions, find_job
from app.services.schemas import Output
from app.store.fronts import (
    MOST_ANALYSED_JOBS,
    MOST_ANALYSED_SOLUTIONS,
    FrontValues,
    count_solutions,
    get_solutions,
)
from app.store.jobs import get_job, load_problem
from solvers import decision
from solvers.decision import Correlations, correlations
from solvers.validation import FieldError, Id, InputError, Model, refuse

MOST_CONFIGURATIONS = 20  # every pair of them is tested


class ComparisonRequest(Model):
    job_ids: list[Id] = Field(min_length=2, max_length=MOST_ANALYSED_JOBS)
    """The jobs to compare. They must have ended, and share their problem and their objectives."""


class Contender(Output):
    """One configuration of the solver, and the jobs that ran it."""

    label: str
    """The algorithm's name, with the options that distinguish this configuration from its other configurations."""
    solver: AnyOptions
    """The options that these jobs share. The seed is null."""
    job_ids: list[str]


class Comparison(decision.Comparison):
    """Quality indicators for each job's front, measured against the combined front of all the jobs."""

    contenders: list[Contender]
    """The jobs that each label stands for."""


@dataclass(frozen=True)
class _JobFront:
    job: Row[Any]
    front: FrontValues


def compare_jobs(context: Context, request: ComparisonRequest) -> Comparison:
    found = _find_fronts(context, request.job_ids)
    jobs = [each.job for each in found]
    configurations = _group_by_options(jobs)
    if (count := len(configurations)) > MOST_CONFIGURATIONS:
        detail = f"the jobs have {count} different sets of options, but the limit is {MOST_CONFIGURATIONS}"
        raise LimitError([FieldError("/job_ids", detail)])
    _refuse_other_problems(context, jobs)
    labels = {job_id: each.label for each in configurations for job_id in each.job_ids}
    runs = [_run(context, each, labels[each.job.id], problem_of=jobs[0].id) for each in found]
    try:
        return Comparison(
            **dict(decision.compare(found[0].front.objectives, runs)), contenders=configurations
        )
    except InputError as refusal:
        raise refusal.under("/job_ids") from None


def _group_by_options(jobs: Sequence[Row[Any]]) -> list[Contender]:
    """Groups the jobs that differ only in their seed or in the order of their objectives."""
    shared = {"seed": None, "objectives": jobs[0].solver["objectives"]}
    setups = [KINDS[job.kind].parse_options(job.solver | shared).model_dump() for job in jobs]
    distinct = [setup for index, setup in enumerate(setups) if setup not in setups[:index]]
    return [
        Contender(
            label=_label(setup, distinct),
            solver=KINDS[jobs[0].kind].parse_options(setup),
            job_ids=[job.id for job, own in zip(jobs, setups, strict=True) if own == setup],
        )
        for setup in distinct
    ]


def _label(setup: dict[str, Any], all_setups: list[dict[str, Any]]) -> str:
    same_algorithm = [other for other in all_setups if other["algorithm"] == setup["algorithm"]]
    distinguishing = [
        f"{name}={value}"
        for name, value in setup.items()
        if value is not None and any(other[name] != value for other in same_algorithm)
    ]
    return " ".join([setup["algorithm"], *distinguishing])


def _refuse_other_problems(context: Context, jobs: Sequence[Row[Any]]) -> None:
    """Refuses jobs whose problems differ. It does not matter whether a part was inline or stored."""

    def stored(job: Row[Any]) -> Any:
        with context.engine.connect() as connection:
            return load_problem(connection, job.id)

    first = jobs[0]
    wanted = stored(jobs[0])
    for index, job in enumerate(jobs[1:], start=1):
        if (own := stored(job)) == wanted:
            continue
        ours = KINDS[job.kind].parse_problem(own).model_dump()
        theirs = context.problem_of(first.id, first.kind).model_dump()
        if parts := [name for name in ours if ours[name] != theirs[name]]:
            detail = f"the jobs must be on one problem, but {job.id!r} and {first.id!r} differ in"
            raise InputError([FieldError(f"/job_ids/{index}", f"{detail} {', '.join(parts)}")])


def _run(context: Context, found: _JobFront, label: str, *, problem_of: str) -> decision.Run:
    job = found.job
    index = None
    if weighted_sum_index := KINDS[job.kind].weighted_sum_index:
        problem = context.problem_of(problem_of, job.kind)
        with context.engine.connect() as connection:
            solutions = get_solutions(connection, job.id)
        index = weighted_sum_index(problem, of_whole_problem(context, job, solutions))
    return decision.Run(label, job.solver["seed"], found.front.values, index)


def correlate(context: Context, job_id: str, pool: Sequence[str], threshold: float) -> Correlations:
    """Correlates the objectives over the solutions of a job and of the jobs in `pool`."""
    find_job(context, job_id)
    try:
        found = _find_fronts(context, [job_id, *pool])
    except LimitError as refusal:
        raise ParameterError("pool", refusal.errors[0].detail, code=refusal.code) from None
    except InputError as refusal:
        raise ParameterError("pool", refusal.errors[0].detail) from None
    return correlations(found[0].front.objectives, [each.front.values for each in found], threshold)


def _find_fronts(context: Context, job_ids: Sequence[str]) -> list[_JobFront]:
    """Reads the jobs' fronts, with the objectives in the first job's order. An InputError points into `/job_ids`."""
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
    found = [_JobFront(job, find_front(context, job).in_order(names)) for job in jobs]
    refuse(_differing_sums(found))
    return found


def _differing_sums(found: list[_JobFront]) -> Iterator[FieldError]:
    """Finds custom objectives that share a name but not a formula. The formula is the objective's description."""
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

"""Comparing the fronts that several jobs found for one problem."""

from collections.abc import Sequence
from typing import Any

from pydantic import Field
from sqlalchemy import Row

from app.kinds import KINDS
from app.limits import LimitError
from app.services.context import Context
from app.services.excerpts import of_whole_problem
from app.services.job_fronts import JobFront, find_job_fronts
from app.services.jobs import AnyOptions
from app.services.schemas import Output
from app.store.fronts import MOST_ANALYSED_JOBS, get_solutions
from app.store.jobs import load_problem
from solvers import decision
from solvers.validation import FieldError, Id, InputError, Model

MOST_CONFIGURATIONS = 20  # every pair of them is tested


class ComparisonRequest(Model):
    job_ids: list[Id] = Field(min_length=2, max_length=MOST_ANALYSED_JOBS)
    """Ended jobs on one problem, with the same objectives."""


class Contender(Output):
    """One way to search, and its runs."""

    label: str
    """The algorithm, with the options that tell it from other contenders of that algorithm."""
    solver: AnyOptions
    """What its jobs share; the seed is null."""
    job_ids: list[str]


class Comparison(decision.Comparison):
    """Each job's front, measured against the joint front of all."""

    contenders: list[Contender]
    """Which jobs each label stands for."""


def compare_jobs(context: Context, request: ComparisonRequest) -> Comparison:
    found = find_job_fronts(context, request.job_ids)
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
    """Jobs that differ only in their seed go together. They have one kind, and the same objectives in any order."""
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
    """It makes no difference whether a part was inline or stored, or a default spelled out."""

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


def _run(context: Context, found: JobFront, label: str, *, problem_of: str) -> decision.Run:
    job = found.job
    index = None
    if weighted_sum_index := KINDS[job.kind].weighted_sum_index:
        problem = context.problem_of(problem_of, job.kind)
        with context.engine.connect() as connection:
            solutions = get_solutions(connection, job.id)
        index = weighted_sum_index(problem, of_whole_problem(context, job, solutions))
    return decision.Run(label, job.solver["seed"], found.front.values, index)

"""Comparing the fronts that several jobs found for one problem."""

from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import Field
from sqlalchemy import Row

from app.api.common import samples
from app.api.common.errors import InputFault, bad_input, errors
from app.api.common.offload import offload
from app.api.common.routing import resource_router
from app.api.common.service import Service, TheService
from app.api.contenders import Contender, contenders_among
from app.api.pooling import Pooled, pooled_fronts
from app.kinds import KINDS
from app.store.fronts import MOST_ANALYSED_JOBS, get_solutions
from app.store.jobs import load_problem
from solvers import decision
from solvers.chains.indices import weighted_sum_index
from solvers.validation import Id, InputError, Model

router = resource_router("analysis", "/comparisons")

MOST_CONTENDERS = 20  # every pair of them is tested


class ComparisonRequest(Model):
    job_ids: list[Id] = Field(min_length=2, max_length=MOST_ANALYSED_JOBS)
    """Ended jobs on one problem, with the same objectives."""


class Comparison(decision.Comparison):
    """Each job's front, measured against the joint front of all."""

    contenders: list[Contender]
    """Which jobs each label stands for."""


@router.post("", summary="Compare the fronts of several jobs", responses=errors(400, 409, 413, 415))
def compare_jobs(
    body: Annotated[ComparisonRequest, samples.body_like({"job_ids": ["job_yours", "job_another"]})],
    service: TheService,
) -> Comparison:
    """Jobs that differ only in their seed are repeats, and get statistical tests. Nothing is stored."""
    pooled = pooled_fronts(service, body.job_ids, _blame)
    jobs = [each.job for each in pooled]
    contenders = contenders_among(jobs)
    if len(contenders) > MOST_CONTENDERS:
        detail = (
            f"the jobs have {len(contenders)} different sets of options, but the limit is {MOST_CONTENDERS}"
        )
        raise bad_input([InputFault(pointer="/job_ids", detail=detail)], "limit_exceeded")
    offload()  # the indicators take long even on small fronts
    _refuse_other_problems(service, jobs)
    labels = {job_id: contender.label for contender in contenders for job_id in contender.job_ids}
    runs = [_run(service, each, labels[each.job.id], problem_of=jobs[0].id) for each in pooled]
    try:
        return Comparison(**dict(decision.compare(pooled[0].front.objectives, runs)), contenders=contenders)
    except InputError as refusal:
        raise refusal.under("/job_ids") from None


def _blame(index: int, detail: str) -> InputFault:
    return InputFault(pointer=f"/job_ids/{index}", detail=detail)


def _refuse_other_problems(service: Service, jobs: Sequence[Row[Any]]) -> None:
    """It makes no difference whether a part was inline or stored, or a default spelled out."""

    def stored(job: Row[Any]) -> Any:
        with service.engine.connect() as connection:
            return load_problem(connection, job.id)

    first = jobs[0]
    wanted = stored(jobs[0])
    for index, job in enumerate(jobs[1:], start=1):
        if (own := stored(job)) == wanted:
            continue
        ours = KINDS[job.kind].parse_problem(own).model_dump()
        theirs = service.problem_of(first.id, first.kind).model_dump()
        if parts := [name for name in ours if ours[name] != theirs[name]]:
            detail = f"the jobs must be on one problem, but {job.id!r} and {first.id!r} differ in"
            raise bad_input([_blame(index, f"{detail} {', '.join(parts)}")])


def _run(service: Service, pooled: Pooled, label: str, *, problem_of: str) -> decision.Run:
    job = pooled.job
    index = None
    if job.kind == "chains":
        problem = service.problem_of(problem_of, job.kind)
        with service.engine.connect() as connection:
            solutions = get_solutions(connection, job.id)
        index = weighted_sum_index(problem, solutions)
    return decision.Run(label, job.solver["seed"], pooled.front.values, index)

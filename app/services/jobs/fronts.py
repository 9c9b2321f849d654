"""Reads a job's front and its solutions, for every kind of job."""

import csv
import io
import re
from typing import Any

from pydantic import Field, create_model
from sqlalchemy import Connection, Row

from app.kinds import KINDS, strictest_first, union_of
from app.services.context import Context
from app.services.errors import ConflictError, NotFoundError
from app.services.jobs.status import find_job
from app.services.schemas import Objective, Output
from app.store import fronts, jobs
from app.store.tables import FINAL_STATUSES
from solvers.chains.replanning.excerpts.excerpt import Excerpt
from solvers.chains.replanning.excerpts.merging import whole_solution
from solvers.search.front import Solution as Encoded

_ID_COLUMN = "solution_id"
# Matches where a spreadsheet, with any delimiter, may see a cell that begins with a formula or an apostrophe.
_FORMULA_START = re.compile(r"""(?:^|(?<=[;\t\r\n]))(?=[\s"]*['=+@\uff1d\uff0b\uff0d\uff20-])""")


class FrontObjective(Objective):
    bound: float | None
    """A proved bound: no solution that serves as much traffic has a better value.

    It may be that no solution reaches the bound. Null if no bound is known.
    """


class FrontPoint(Output):
    id: str
    """The solution's id, unique within its job."""
    objectives: dict[str, float]


class Front(Output):
    """A job's Pareto front. No solution in it is at least as good as another in every objective."""

    objectives: list[FrontObjective]
    solutions: list[FrontPoint]


def _plan_fields() -> dict[str, Any]:
    """Builds a field of `Solution` for each kind's `plan_field`. An answer has only the field of its own kind."""
    fields = {}
    for name in dict.fromkeys(kind.plan_field for kind in KINDS.values()):
        kinds = [kind for kind in KINDS.values() if kind.plan_field == name]
        description = f"For {', and for '.join(kind.subject for kind in kinds)}."
        field = Field(default=None, description=description, exclude_if=lambda plan: plan is None)
        fields[name] = (union_of(strictest_first(kind.plan_model for kind in kinds)) | None, field)
    return fields


Solution: Any = create_model(
    "Solution",
    __base__=Output,
    __doc__="One solution in full, as checked by the evaluator.",
    id=str,
    objectives=(
        dict[str, float],
        Field(description="Every objective, also those that the job did not optimise."),
    ),
    **_plan_fields(),
)


def get_front(context: Context, job_id: str) -> Front:
    front = find_front(context, find_job(context, job_id))
    names = [objective.name for objective in front.objectives]
    points = [
        FrontPoint(id=solution_id, objectives=dict(zip(names, values, strict=True)))
        for solution_id, values in zip(front.solution_ids, front.values, strict=True)
    ]
    objectives = [
        FrontObjective(**vars(each), bound=front.bounds.get(each.name)) for each in front.objectives
    ]
    return Front(objectives=objectives, solutions=points)


def front_csv(context: Context, job_id: str) -> str:
    front = find_front(context, find_job(context, job_id))
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow([_ID_COLUMN, *(_heading(objective.name) for objective in front.objectives)])
    writer.writerows([name, *values] for name, values in zip(front.solution_ids, front.values, strict=True))
    return text.getvalue()


def _heading(name: str) -> str:
    """Adds an apostrophe where a spreadsheet would read an objective's name as a formula, or as the id column."""
    return f"'{name}" if name == _ID_COLUMN else _FORMULA_START.sub("'", name)


def get_solution(context: Context, job_id: str, solution_id: str) -> Solution:
    return checked_solution(context, find_job(context, job_id), solution_id)


def find_front(context: Context, job: Row[Any]) -> fronts.FrontValues:
    with context.engine.connect() as connection:
        if front := fronts.get_front(connection, job.id):
            return front
    find_job(context, job.id)  # it may have been deleted meanwhile
    if job.status not in FINAL_STATUSES:
        detail = f"the job is {job.status}; wait for it with GET /v1/jobs/{job.id}?wait=30"
        raise ConflictError("front_not_ready", detail)
    cause = f"failed: {job.error['detail']}" if job.error else f"was {job.status} before it found one"
    raise ConflictError("no_front", f"there is no front, as the job {job.id!r} {cause}")


def checked_solution(context: Context, job: Row[Any], solution_id: str) -> Solution:
    """Expands a stored solution and has the evaluator check it. Raises SolverError if the check fails."""
    stored = stored_solution(context, job, solution_id)
    expanded = KINDS[job.kind].expand(context.problem_of(job.id, job.kind), stored)
    return Solution(id=solution_id, **vars(expanded))


def stored_solution(context: Context, job: Row[Any], solution_id: str) -> Encoded:
    with context.engine.connect() as connection:
        stored = fronts.get_solution(connection, job.id, solution_id)
    if stored is None:
        find_front(context, job)  # if the job has no front, report that instead
        raise NotFoundError("solution", solution_id)
    return of_whole_problem(context, job, [stored])[0]


def find_excerpt(connection: Connection, job_id: str) -> Excerpt | None:
    stored = jobs.load_excerpt(connection, job_id)
    return Excerpt(**stored) if stored else None


def of_whole_problem(context: Context, job: Row[Any], solutions: list[Encoded]) -> list[Encoded]:
    """Returns a job's solutions as solutions of its whole problem, even if the job searched only an excerpt of it."""
    with context.engine.connect() as connection:
        excerpt = find_excerpt(connection, job.id) if job.call_state else None
    if excerpt is None:
        return solutions
    return [whole_solution(context.problem_of(job.id, job.kind), excerpt, each) for each in solutions]

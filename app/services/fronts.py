"""A job's front and its solutions, for every kind of job."""

import csv
import io
import re
from typing import Any

from pydantic import Field, create_model
from sqlalchemy import Row

from app.kinds import KINDS, strictest_first, union_of
from app.services.context import Context
from app.services.errors import ConflictError, NotFoundError
from app.services.excerpts import of_whole_problem
from app.services.jobs import find_job
from app.services.schemas import Objective, Output
from app.store import fronts
from app.store.tables import FINAL_STATUSES
from solvers.search.front import Solution as Encoded

_ID_COLUMN = "solution_id"
# Where a spreadsheet, whatever its delimiter, may start a cell that is a formula, or that already has an apostrophe.
_FORMULA_START = re.compile(r"""(?:^|(?<=[;\t\r\n]))(?=[\s"]*['=+@\uff1d\uff0b\uff0d\uff20-])""")


class FrontObjective(Objective):
    bound: float | None
    """No solution that serves as much does better than this, though none may reach it. Null if unknown."""


class FrontPoint(Output):
    id: str
    """The solution's id, unique within its job."""
    objectives: dict[str, float]


class Front(Output):
    """Solutions of which none is at least as good as another in every objective."""

    objectives: list[FrontObjective]
    solutions: list[FrontPoint]


def _plan_fields() -> dict[str, Any]:
    """A field for each `plan_field` that a kind has. Those of other kinds are left out of an answer."""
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
    __doc__="One plan in full. It has been checked.",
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
    """An apostrophe keeps a custom objective's name text, and apart from every other heading."""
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
    """The only way from a stored solution to a user. Raises SolverError if it fails its check."""
    stored = stored_solution(context, job, solution_id)
    expanded = KINDS[job.kind].expand(context.problem_of(job.id, job.kind), stored)
    return Solution(id=solution_id, **vars(expanded))


def stored_solution(context: Context, job: Row[Any], solution_id: str) -> Encoded:
    with context.engine.connect() as connection:
        stored = fronts.get_solution(connection, job.id, solution_id)
    if stored is None:
        find_front(context, job)  # no front at all is the better explanation
        raise NotFoundError("solution", solution_id)
    return of_whole_problem(context, job, [stored])[0]

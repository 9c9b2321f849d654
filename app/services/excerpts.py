"""Jobs that searched an excerpt of their problem. To those who read them they look like any other."""

from typing import Any

from sqlalchemy import Connection, Row

from app.services.context import Context
from app.store import jobs
from solvers.chains.replanning.excerpts.excerpt import Excerpt
from solvers.chains.replanning.excerpts.merging import whole_solution
from solvers.search.front import Solution


def find_excerpt(connection: Connection, job_id: str) -> Excerpt | None:
    stored = jobs.load_excerpt(connection, job_id)
    return Excerpt(**stored) if stored else None


def of_whole_problem(context: Context, job: Row[Any], solutions: list[Solution]) -> list[Solution]:
    """A job's solutions as stored, or widened if it had an excerpt. Their objectives are the whole's already."""
    with context.engine.connect() as connection:
        excerpt = find_excerpt(connection, job.id) if job.call_state else None
    if excerpt is None:
        return solutions
    return [whole_solution(context.problem_of(job.id, job.kind), excerpt, each) for each in solutions]

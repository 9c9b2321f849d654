"""Jobs that searched an excerpt of their problem. To those who read them they look like any other."""

from dataclasses import replace
from typing import Any

from sqlalchemy import Connection, Row

from app.services.context import Context
from app.store import jobs
from solvers.chains import Placement, Problem
from solvers.chains.excerpts.excerpt import Excerpt
from solvers.chains.excerpts.splicing import splice
from solvers.chains.solutions.encoding import decode, encode
from solvers.chains.solutions.expand import spell_out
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
    return [_widened(context.problem_of(job.id, job.kind), excerpt, each) for each in solutions]


def _widened(whole: Problem, excerpt: Excerpt, solution: Solution) -> Solution:
    assert whole.previous is not None
    placement = spell_out(excerpt.problem, decode(excerpt.problem, solution.encoded))
    spliced = splice(whole.previous.placement.model_dump(), excerpt, placement)
    return replace(solution, encoded=encode(whole, Placement(**spliced.whole)))

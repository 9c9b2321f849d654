"""Choosing one solution from a front, for every kind of job."""

from functools import cache, partial
from typing import Any

from sqlalchemy import Row
from sqlalchemy.exc import IntegrityError

from app.services.context import Context
from app.services.creating import IdempotencyKey, Insert, create_once
from app.services.errors import NotFoundError
from app.services.fronts import Solution, checked_solution, find_front
from app.services.jobs import find_job
from app.services.schemas import Output, Stored
from app.store import selections, tables
from app.store.fronts import FrontValues
from solvers.decision import Preferences, Standing, compare_with_best, rank

RANKING_LENGTH = 10


class RankedSolution(Output):
    solution_id: str
    score: float


class Ranking(Output):
    """A front in order of preference."""

    weights: dict[str, float]
    """As they were applied."""
    ranking: list[RankedSolution]
    """All within the limits, best first."""


class Selection(Preferences, Stored):
    """The solution that suits the preferences best."""

    weights: dict[str, float]
    """As they were applied."""
    job_id: str
    solution_id: str
    score: float
    """By the method, from 0 to 1; more is better."""
    ranking: list[RankedSolution]
    """The best ten within the limits, best first."""
    standings: list[Standing]
    """How it compares with the best and worst of the whole front, in each objective."""
    solution: Solution


def create_selection(
    context: Context, job_id: str, preferences: Preferences, *, key: IdempotencyKey | None = None
) -> Selection:
    job = find_job(context, job_id)
    front = cache(partial(find_front, context, job))
    solution = cache(partial(checked_solution, context, job))

    def prepare() -> Insert:
        ranked = _rank(front(), preferences)
        best = [each.model_dump() for each in ranked.ranking[:RANKING_LENGTH]]
        solution(best[0]["solution_id"])  # what fails its check is never stored as a choice
        applied = preferences.model_dump(mode="json") | {"weights": ranked.weights}
        return partial(selections.create_selection, job_id=job.id, preferences=applied, ranking=best)

    try:
        made = create_once(context.engine, tables.selections, prepare, preferences, key)
    except IntegrityError:
        find_job(context, job_id)  # it may have been deleted meanwhile
        raise
    row = _find_selection(context, made)
    return _show(row, front(), solution(row.solution_id))


def get_selection(context: Context, selection_id: str) -> Selection:
    row = _find_selection(context, selection_id)
    job = find_job(context, row.job_id)
    return _show(row, find_front(context, job), checked_solution(context, job, row.solution_id))


def rank_front(context: Context, job_id: str, preferences: Preferences) -> Ranking:
    return _rank(find_front(context, find_job(context, job_id)), preferences)


def _rank(front: FrontValues, preferences: Preferences) -> Ranking:
    """Raises NoSolutionWithinLimits."""
    ranked = rank(front.objectives, front.values, preferences)
    ranking = [
        RankedSolution(solution_id=front.solution_ids[index], score=score)
        for index, score in zip(ranked.order, ranked.scores, strict=True)
    ]
    return Ranking(weights=ranked.weights, ranking=ranking)


def _find_selection(context: Context, selection_id: str) -> Row[Any]:
    with context.engine.connect() as connection:
        if row := selections.get_selection(connection, selection_id):
            return row
    raise NotFoundError("selection", selection_id)


def _show(row: Row[Any], front: FrontValues, solution: Solution) -> Selection:
    fields = row._asdict()
    preferences = fields.pop("preferences")
    standings = compare_with_best(front.objectives, front.values, front.solution_ids.index(row.solution_id))
    return Selection(
        **fields, **preferences, score=row.ranking[0]["score"], standings=standings, solution=solution
    )

"""Ranks a job's front by a user's preferences and selects one solution, for every kind of job."""

from typing import Any

from pydantic import Field
from sqlalchemy import Connection, Row
from sqlalchemy.exc import IntegrityError

from app.kinds import KINDS
from app.services.context import Context
from app.services.errors import NotFoundError
from app.services.idempotency import Idempotency, IdempotencyKey
from app.services.jobs.fronts import Solution, checked_solution, find_front
from app.services.jobs.status import find_job
from app.services.schemas import Output, Stored
from app.store import fronts, tables
from app.store.fronts import FrontValues
from solvers.chains import Problem
from solvers.chains.evaluation.equal_cost import equal_cost_warnings
from solvers.decision import Intent, Preferences, Proved, Standing, compare_with_best, rank
from solvers.decision.ranking import serving_more
from solvers.search.notice import Notice

RANKING_LENGTH = 10


class RankedSolution(Output):
    solution_id: str
    score: float


class ChoiceWarning(Notice):
    """A warning about the selected solution.

    With `serves_less`, it serves over 0.5% less traffic than the best in the front. With `equal_cost_paths`, routers
    would overload a link by spreading its traffic.
    """

    solution_id: str
    """The solution that serves the most traffic, or with `equal_cost_paths` the selected one."""


class Ranking(Output):
    """A front in order of preference."""

    weights: dict[str, float]
    """The weights that were applied."""
    ranking: list[RankedSolution]
    """All solutions within the limits, best first.

    Solutions that were excluded because they serve less traffic come last, with score 0.
    """
    warnings: list[ChoiceWarning] = Field(default_factory=list)
    """Warnings about the first solution."""
    gap: float | None = None
    """The optimality gap of the first solution, as in a selection."""


class Selection(Preferences, Stored):
    """The solution that suits the preferences best."""

    weights: dict[str, float]
    """The weights that were applied."""
    job_id: str
    solution_id: str
    score: float
    """The solution's score under the ranking method, from 0 to 1. Higher is better."""
    gap: float | None = None
    """The optimality gap: the largest share by which any solution could improve the weighted sum.

    Only solutions that serve as much traffic count. The sum uses the selection's weights and normalization.
    Null if the search has proved no bound.
    """
    ranking: list[RankedSolution]
    """The best ten solutions within the limits, best first."""
    standings: list[Standing]
    """How the solution compares with the best and the worst of the front, in each objective."""
    warnings: list[ChoiceWarning] = Field(default_factory=list)
    solution: Solution


def create_selection(
    context: Context, job_id: str, preferences: Preferences, key: IdempotencyKey | None = None
) -> Selection:
    job = find_job(context, job_id)
    idempotency = Idempotency.of(key, preferences)
    if earlier := idempotency.find_earlier(context.engine, tables.selections):
        return get_selection(context, earlier)
    front = find_front(context, job)
    ranked = rank_among(context, job, front, preferences)
    # A solution that fails its check is never stored as a selection.
    solution = checked_solution(context, job, ranked.ranking[0].solution_id)
    try:
        selection_id = idempotency.insert_once(
            context.engine,
            tables.selections,
            lambda connection: store_selection(connection, job.id, preferences, ranked),
        )
    except IntegrityError:
        find_job(context, job_id)  # it may have been deleted meanwhile
        raise
    return _show(context, job, _find_selection(context, selection_id), front, solution)


def store_selection(connection: Connection, job_id: str, preferences: Preferences, ranked: Ranking) -> str:
    best = [each.model_dump() for each in ranked.ranking[:RANKING_LENGTH]]
    applied = preferences.model_dump(mode="json") | {"weights": ranked.weights}
    return fronts.create_selection(
        connection, job_id=job_id, preferences=applied, ranking=best, gap=ranked.gap
    )


def get_selection(context: Context, selection_id: str) -> Selection:
    row = _find_selection(context, selection_id)
    job = find_job(context, row.job_id)
    front = find_front(context, job)
    return _show(context, job, row, front, checked_solution(context, job, row.solution_id))


def rank_front(context: Context, job_id: str, preferences: Preferences) -> Ranking:
    job = find_job(context, job_id)
    return rank_among(context, job, find_front(context, job), preferences)


def _intent(context: Context, job: Row[Any], front: FrontValues) -> Intent:
    return Intent(
        weights=job.solver.get("weights"),
        serve_most=job.solver.get("admission") == "maximize",
        throughputs=front.throughputs or context.throughputs_of(job.id, job.kind),
        limitable=[each.name for each in front.objectives if KINDS[job.kind].can_be_limited(each)],
    )


def rank_among(context: Context, job: Row[Any], front: FrontValues, preferences: Preferences) -> Ranking:
    """Ranks the given solutions of a job. Raises NoSolutionWithinLimits if the preferences' limits exclude them all."""
    intent = _intent(context, job, front)
    proved = Proved(front.bounds, front.weighted_bounds, bool((job.optimality or {}).get("front_complete")))
    ranked = rank(front.objectives, front.values, preferences, intent, proved)
    ranking = [
        RankedSolution(solution_id=front.solution_ids[index], score=score)
        for index, score in zip(ranked.order, ranked.scores, strict=True)
    ]
    return Ranking(
        weights=ranked.weights,
        ranking=ranking,
        warnings=_warnings(front, intent, ranked.order[0]),
        gap=ranked.gap,
    )


def _warnings(front: FrontValues, intent: Intent, chosen: int) -> list[ChoiceWarning]:
    served = intent.throughputs
    most = serving_more(served, chosen)
    if served is None or most is None:
        return []
    ids = front.solution_ids
    detail = (
        f"{ids[chosen]} serves {served[chosen]:.2%} of the traffic, but {ids[most]} serves {served[most]:.2%}"
    )
    return [ChoiceWarning(code="serves_less", detail=detail, solution_id=ids[most])]


def _find_selection(context: Context, selection_id: str) -> Row[Any]:
    with context.engine.connect() as connection:
        if row := fronts.get_selection(connection, selection_id):
            return row
    raise NotFoundError("selection", selection_id)


def _show(context: Context, job: Row[Any], row: Row[Any], front: FrontValues, solution: Any) -> Selection:
    problem = context.problem_of(job.id, job.kind)
    of_routing = equal_cost_warnings(problem, solution.placement) if isinstance(problem, Problem) else ()
    fields = row._asdict()
    preferences = fields.pop("preferences")
    chosen = front.solution_ids.index(row.solution_id)
    return Selection(
        **fields,
        **preferences,
        score=row.ranking[0]["score"],
        standings=compare_with_best(front.objectives, front.values, chosen),
        warnings=[
            *_warnings(front, _intent(context, job, front), chosen),
            *(ChoiceWarning(**dict(each), solution_id=row.solution_id) for each in of_routing),
        ],
        solution=solution,
    )

"""Choosing one solution from a front, for every kind of job."""

from functools import cache, partial
from typing import Annotated, Any

from sqlalchemy import Engine, Row
from sqlalchemy.exc import IntegrityError

from app.api.common import samples
from app.api.common.creation import Creating, Insert, creates
from app.api.common.errors import Range, bad_input, errors, not_found
from app.api.common.handlers import faults_of
from app.api.common.routing import resource_router
from app.api.common.schemas import Output
from app.api.common.service import TheService
from app.api.common.shelf import Stored
from app.api.fronts import Solution, checked_solution, find_front
from app.api.jobs import find_job
from app.store import selections, tables
from app.store.fronts import FrontValues
from solvers.decision import NoSolutionWithinLimits, Preferences, Standing, compare_with_best, rank

router = resource_router("selections")

RANKING_LENGTH = 10
_EXAMPLE = {"weights": {"latency": 3, "license_cost": 1}, "limits": {"latency": {"max": 20}}}


ThePreferences = Annotated[Preferences, samples.body_like(_EXAMPLE, default_factory=Preferences)]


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


def _rank(front: FrontValues, preferences: Preferences) -> Ranking:
    try:
        ranked = rank(front.objectives, front.values, preferences)
    except NoSolutionWithinLimits as refusal:
        reachable = {name: Range(min=low, max=high) for name, (low, high) in refusal.reachable.items()}
        raise bad_input(faults_of(refusal), "no_solution_within_limits", reachable=reachable) from None
    ranking = [
        RankedSolution(solution_id=front.solution_ids[index], score=score)
        for index, score in zip(ranked.order, ranked.scores, strict=True)
    ]
    return Ranking(weights=ranked.weights, ranking=ranking)


def _find_selection(engine: Engine, selection_id: str) -> Row[Any]:
    with engine.connect() as connection:
        if row := selections.get_selection(connection, selection_id):
            return row
    raise not_found("selection", selection_id)


def _show(row: Row[Any], front: FrontValues, solution: Solution) -> Selection:
    fields = row._asdict()
    preferences = fields.pop("preferences")
    standings = compare_with_best(front.objectives, front.values, front.solution_ids.index(row.solution_id))
    return Selection(
        **fields, **preferences, score=row.ranking[0]["score"], standings=standings, solution=solution
    )


@router.post("/jobs/{job_id}/selections", summary="Pick a solution from a job's front", **creates(201, 404))
def create_selection(job_id: str, body: ThePreferences, service: TheService, creation: Creating) -> Selection:
    """Drops the solutions outside `limits` and ranks the rest. With no body, all objectives weigh alike."""
    job = find_job(service.engine, job_id)
    front = cache(partial(find_front, service, job))
    solution = cache(partial(checked_solution, service, job))

    def prepare() -> Insert:
        ranked = _rank(front(), body)
        best = [each.model_dump() for each in ranked.ranking[:RANKING_LENGTH]]
        solution(best[0]["solution_id"])  # what fails its check is never stored as a choice
        applied = body.model_dump(mode="json") | {"weights": ranked.weights}
        return partial(selections.create_selection, job_id=job.id, preferences=applied, ranking=best)

    try:
        row = _find_selection(service.engine, creation.once(body, tables.selections, prepare))
    except IntegrityError:
        find_job(service.engine, job_id)  # it may have been deleted meanwhile
        raise
    return _show(row, front(), solution(row.solution_id))


@router.get("/selections/{selection_id}", summary="Read a selection", responses=errors(404))
def get_selection(selection_id: str, service: TheService) -> Selection:
    row = _find_selection(service.engine, selection_id)
    job = find_job(service.engine, row.job_id)
    return _show(row, find_front(service, job), checked_solution(service, job, row.solution_id))


@router.post(
    "/jobs/{job_id}/rankings", summary="Rank a job's whole front", responses=errors(400, 404, 409, 413, 415)
)
def rank_front(job_id: str, body: ThePreferences, service: TheService) -> Ranking:
    """Takes what a selection takes and stores nothing, so it suits trying preferences out."""
    return _rank(find_front(service, find_job(service.engine, job_id)), body)

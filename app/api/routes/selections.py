"""The routes that rank a front and select one solution from it."""

from typing import Any

from fastapi import Response

from app.api.common.bodies import json_body
from app.api.common.calling import TheCaller
from app.api.common.creation import Creating, creates
from app.api.common.errors import errors
from app.api.common.routing import resource_router
from app.services import workload
from app.services.jobs import selections
from app.services.jobs.selections import Ranking, Selection
from solvers.decision import Preferences

router = resource_router("selections")

_EXAMPLE = {"weights": {"latency": 3, "license_cost": 1}, "limits": {"latency": {"max": 20}}}
PreferencesBody: Any = json_body(Preferences, _EXAMPLE, required=False)


@router.post(
    "/jobs/{job_id}/selections",
    summary="Pick a solution from a job's front",
    response_model=Selection,
    **creates(201, 404),
)
async def create_selection(job_id: str, body: PreferencesBody, creation: Creating) -> Response:
    """Ranks the solutions that are within `limits` and stores the best. Without a body, the job's weights are used."""
    return await creation.answer(
        "selections", selections.create_selection, job_id, body, is_heavy=workload.has_large_solutions
    )


@router.get(
    "/selections/{selection_id}", summary="Read a selection", response_model=Selection, responses=errors(404)
)
async def get_selection(selection_id: str, caller: TheCaller) -> Response:
    return await caller.answer(selections.get_selection, selection_id, is_heavy=workload.has_large_selection)


@router.post(
    "/jobs/{job_id}/rankings",
    summary="Rank a job's whole front",
    response_model=Ranking,
    responses=errors(400, 404, 408, 409, 413, 415),
)
async def rank_front(job_id: str, body: PreferencesBody, caller: TheCaller) -> Response:
    """Takes the same body as a selection but stores nothing, so it is suited to trying out preferences."""
    return await caller.answer(selections.rank_front, job_id, body, is_heavy=workload.has_large_ranking)

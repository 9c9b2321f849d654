"""Choosing one solution from a front."""

from typing import Any

from fastapi import Response

from app.api.common.bodies import json_body
from app.api.common.calling import TheCaller
from app.api.common.creation import Creating, creates
from app.api.common.errors import errors
from app.api.common.routing import resource_router
from app.services import selecting, workload
from app.services.selecting import Ranking, Selection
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
    """Drops the solutions outside `limits` and ranks the rest. With no body, it follows the job's weights, if any."""
    return await creation.answer(
        "selections", selecting.create_selection, job_id, body, is_heavy=workload.has_large_solutions
    )


@router.get(
    "/selections/{selection_id}", summary="Read a selection", response_model=Selection, responses=errors(404)
)
async def get_selection(selection_id: str, caller: TheCaller) -> Response:
    return await caller.answer(selecting.get_selection, selection_id, is_heavy=workload.has_large_selection)


@router.post(
    "/jobs/{job_id}/rankings",
    summary="Rank a job's whole front",
    response_model=Ranking,
    responses=errors(400, 404, 408, 409, 413, 415),
)
async def rank_front(job_id: str, body: PreferencesBody, caller: TheCaller) -> Response:
    """Takes what a selection takes and stores nothing, so it suits trying preferences out."""
    return await caller.answer(selecting.rank_front, job_id, body, is_heavy=workload.has_large_ranking)

"""Scoring a placement that the user brings."""

from typing import Any

from fastapi import Response

from app import samples
from app.api.common.bodies import json_body
from app.api.common.calling import TheCaller
from app.api.common.errors import errors
from app.api.common.routing import resource_router
from app.services import evaluating, workload
from app.services.evaluating import EvaluationRequest
from solvers.chains.evaluation.evaluate import Evaluation

router = resource_router("evaluations", "/evaluations")

EvaluationBody: Any = json_body(EvaluationRequest, samples.PROBLEM | {"placement": samples.PLACEMENT})


@router.post(
    "", summary="Check and score a placement", response_model=Evaluation, responses=errors(400, 408, 413, 415)
)
async def evaluate_placement(body: EvaluationBody, caller: TheCaller) -> Response:
    """A placement that breaks rules is a 200 with `violations`, which point into the placement."""
    return await caller.answer(
        evaluating.evaluate_placement,
        body,
        is_heavy=lambda context, request: workload.has_large_inputs(context, request.references()),
    )

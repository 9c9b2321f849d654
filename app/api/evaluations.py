"""Scoring a placement that the user brings."""

from typing import Annotated

from app.api.common import samples
from app.api.common.errors import errors
from app.api.common.routing import resource_router
from app.api.common.service import TheService
from app.api.problems import ProblemInput, assemble
from solvers.chains.evaluation.evaluate import Evaluation, evaluate
from solvers.chains.model.placement import Placement

router = resource_router("evaluations", "/evaluations")

_EXAMPLE = samples.PROBLEM | {"placement": samples.PLACEMENT}


class EvaluationRequest(ProblemInput):
    """A problem, and a placement to judge by it."""

    placement: Placement


@router.post("", summary="Check and score a placement", responses=errors(400, 413, 415))
def evaluate_placement(
    body: Annotated[EvaluationRequest, samples.body_like(_EXAMPLE)], service: TheService
) -> Evaluation:
    """A placement that breaks rules is a 200 with `violations`, which point into the placement."""
    return evaluate(assemble(service, body).problem, body.placement)

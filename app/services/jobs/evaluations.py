"""Checks and scores a placement that the user supplies."""

from app.kinds.problem_input import ProblemInput
from app.services.context import Context
from app.services.jobs.problems import assemble
from solvers.chains import Placement
from solvers.chains.evaluation.evaluate import Evaluation, evaluate


class EvaluationRequest(ProblemInput):
    """A problem, and a placement to evaluate for it."""

    placement: Placement


def evaluate_placement(context: Context, request: EvaluationRequest) -> Evaluation:
    return evaluate(assemble(context, request).problem, request.placement)

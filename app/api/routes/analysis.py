"""The routes that analyse and store nothing: correlations, comparisons of jobs, and evaluations of placements."""

from typing import Annotated, Any

from fastapi import Query, Response

from app import samples
from app.api.common.bodies import json_body
from app.api.common.calling import TheCaller
from app.api.common.errors import errors
from app.api.common.routing import resource_router
from app.services import workload
from app.services.jobs import analysis, problems
from app.services.jobs.analysis import Comparison, ComparisonRequest
from app.services.jobs.problems import EvaluationRequest
from app.store.fronts import MOST_ANALYSED_JOBS
from solvers.chains.evaluation.evaluate import Evaluation
from solvers.decision import Correlations

router = resource_router("analysis")
evaluations = resource_router("evaluations", "/evaluations")

EvaluationBody: Any = json_body(EvaluationRequest, samples.PROBLEM | {"placement": samples.PLACEMENT})
ComparisonBody: Any = json_body(ComparisonRequest, {"job_ids": ["job_yours", "job_another"]})
_THRESHOLD = Query(
    gt=0,
    le=1,
    allow_inf_nan=False,
    description="Objectives that correlate at least this much represent each other.",
)
_POOL = Query(
    default_factory=list,
    max_length=MOST_ANALYSED_JOBS - 1,
    description="Another job to pool with this one, of the same kind and objectives. Repeat it for several.",
)


@router.get(
    "/jobs/{job_id}/correlations",
    summary="Correlate a front's objectives",
    response_model=Correlations,
    responses=errors(404, 409),
)
async def get_correlations(
    job_id: str,
    caller: TheCaller,
    pool: Annotated[list[str], _POOL],
    threshold: Annotated[float, _THRESHOLD] = 0.8,
) -> Response:
    """Returns the Pearson correlation of each pair of objectives, and a subset that represents them all."""
    return await caller.answer(
        analysis.correlate,
        job_id,
        pool,
        threshold,
        is_heavy=lambda context, _: workload.has_large_fronts(context, [job_id, *pool]),
    )


@router.post(
    "/comparisons",
    summary="Compare the fronts of several jobs",
    response_model=Comparison,
    responses=errors(400, 408, 409, 413, 415),
)
async def compare_jobs(body: ComparisonBody, caller: TheCaller) -> Response:
    """Jobs that differ only in their seed count as repeated runs, and get statistical tests. Nothing is stored."""
    # The indicators take long even on small fronts. A body that can't be parsed is refused before that.
    return await caller.answer(analysis.compare_jobs, body, is_heavy=lambda _context, _request: True)


@evaluations.post(
    "", summary="Check and score a placement", response_model=Evaluation, responses=errors(400, 408, 413, 415)
)
async def evaluate_placement(body: EvaluationBody, caller: TheCaller) -> Response:
    """A placement that breaks constraints also gets a 200. Its `violations` point into the placement."""
    return await caller.answer(
        problems.evaluate_placement,
        body,
        is_heavy=lambda context, request: workload.has_large_inputs(context, request.references()),
    )

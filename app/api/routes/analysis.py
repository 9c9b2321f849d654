"""Correlating the objectives of a front, and comparing the fronts of several jobs."""

from typing import Annotated, Any

from fastapi import Query, Response

from app.api.common.bodies import json_body
from app.api.common.calling import TheCaller
from app.api.common.errors import errors
from app.api.common.routing import resource_router
from app.services import comparing, correlating, workload
from app.services.comparing import Comparison, ComparisonRequest
from app.store.fronts import MOST_ANALYSED_JOBS
from solvers.decision import Correlations

router = resource_router("analysis")

ComparisonBody: Any = json_body(ComparisonRequest, {"job_ids": ["job_yours", "job_another"]})
_THRESHOLD = Query(
    gt=0, le=1, allow_inf_nan=False, description="From this correlation on, one objective stands for another."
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
    """Pearson's matrix, and the fewer objectives that can stand for them all."""
    return await caller.answer(
        correlating.correlate,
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
    """Jobs that differ only in their seed are repeats, and get statistical tests. Nothing is stored."""
    # The indicators take long even on small fronts. A body that can't be parsed is refused before that.
    return await caller.answer(comparing.compare_jobs, body, is_heavy=lambda _context, _request: True)

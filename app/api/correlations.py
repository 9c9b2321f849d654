"""Which of a front's objectives move together."""

from typing import Annotated

from fastapi import Query

from app.api.common.errors import InputFault, errors
from app.api.common.routing import resource_router
from app.api.common.service import TheService
from app.api.jobs import find_job
from app.api.pooling import pooled_fronts
from app.store.fronts import MOST_ANALYSED_JOBS
from solvers.decision import Correlations, correlations

router = resource_router("analysis", "/jobs/{job_id}")

_THRESHOLD = Query(
    gt=0, le=1, allow_inf_nan=False, description="From this correlation on, one objective stands for another."
)
_POOL = Query(
    default_factory=list,
    max_length=MOST_ANALYSED_JOBS - 1,
    description="Another job to pool with this one, of the same kind and objectives. Repeat it for several.",
)


@router.get("/correlations", summary="Correlate a front's objectives", responses=errors(404, 409))
def get_correlations(
    job_id: str,
    service: TheService,
    pool: Annotated[list[str], _POOL],
    threshold: Annotated[float, _THRESHOLD] = 0.8,
) -> Correlations:
    """Pearson's matrix, and the fewer objectives that can stand for them all."""
    job = find_job(service.engine, job_id)
    pooled = pooled_fronts(
        service, [job.id, *pool], lambda _, detail: InputFault(parameter="pool", detail=detail)
    )
    return correlations(pooled[0].front.objectives, [each.front.values for each in pooled], threshold)

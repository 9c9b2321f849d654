"""A job's front, its solutions, and its integer program."""

from typing import Annotated

from fastapi import Path, Query, Response

from app.api.common.calling import TheCaller, TheContext
from app.api.common.downloads import download
from app.api.common.errors import errors
from app.api.common.routing import resource_router
from app.services import fronts, mps, workload

router = resource_router("jobs", "/jobs/{job_id}")

_CSV = {"description": "A CSV file.", "content": {"text/csv": {"schema": {"type": "string"}}}}
_MPS = {"description": "An MPS file.", "content": {"text/plain": {"schema": {"type": "string"}}}}
_OBJECTIVE = Query(description="What to optimise. Needed unless the job has just one objective.")
_SERVE_ALL = Query(description="Whether every request must be routed. If not, any may be rejected.")


@router.get("/front", summary="Read a job's Pareto front", responses=errors(404, 409))
def get_front(job_id: str, context: TheContext) -> fronts.Front:
    return fronts.get_front(context, job_id)


@router.get(
    "/front.csv",
    summary="Download a job's front as CSV",
    response_class=Response,
    responses={200: _CSV, **errors(404, 409)},
)
def get_front_csv(job_id: str, context: TheContext) -> Response:
    """A row for each solution. A custom objective's name gets an apostrophe where it could start a formula."""
    return download(fronts.front_csv(context, job_id), f"{job_id}-front.csv", "text/csv")


@router.get(
    "/solutions/{solution_id}",
    summary="Read one solution in full",
    response_model=fronts.Solution,
    responses=errors(404, 409),
)
async def get_solution(
    job_id: str, solution_id: Annotated[str, Path(description="An id from the front.")], caller: TheCaller
) -> Response:
    return await caller.answer(
        fronts.get_solution, job_id, solution_id, is_heavy=workload.has_large_solutions
    )


@router.get(
    "/mps",
    summary="Download a job's full model as MPS",
    response_class=Response,
    responses={200: _MPS, **errors(404, 409)},
)
async def get_mps(
    job_id: str,
    caller: TheCaller,
    objective: Annotated[str | None, _OBJECTIVE] = None,
    serve_all: Annotated[bool, _SERVE_ALL] = True,
) -> Response:
    """The model of placement and routing, for a job of any algorithm and status."""
    name = await caller.call(mps.choose_objective, job_id, objective)
    # Even a small problem may have a large model.
    content = await caller.call(mps.build_mps, job_id, name, serve_all, is_heavy=True)
    return download(content, f"{job_id}-{name}.mps", "text/plain")

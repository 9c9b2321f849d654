"""A solution's tables and bottlenecks, and the alternatives to an instance's server."""

from typing import Annotated

from fastapi import Path, Query, Response
from starlette.convertors import PathConvertor, register_url_convertor

from app.api.common.calling import TheCaller
from app.api.common.downloads import BINARY, binary_answer, download
from app.api.common.errors import errors
from app.api.common.routing import resource_router
from app.services import explaining, plans, workload
from solvers.chains.explanations.other_servers import DEFAULT_ALTERNATIVES


class _AnyText(PathConvertor):
    """An instance's id is any text, so it may hold slashes and line breaks."""

    regex = "(?s:.+)"


register_url_convertor("any_text", _AnyText())

router = resource_router("explanations", "/jobs/{job_id}/solutions/{solution_id}")

SolutionId = Annotated[str, Path(description="An id from the front.")]


@router.get(
    "/plan", summary="Read a solution as tables", response_model=plans.Plan, responses=errors(404, 409)
)
async def get_plan(job_id: str, solution_id: SolutionId, caller: TheCaller) -> Response:
    """Its sites, servers, instances, links and requests. Loads count what others held when the job began."""
    return await caller.answer(plans.get_plan, job_id, solution_id, is_heavy=workload.has_large_solutions)


@router.get(
    "/plan.xlsx",
    summary="Download a solution's tables as a workbook",
    response_class=Response,
    responses={200: binary_answer("An .xlsx workbook."), **errors(404, 409)},
)
async def get_plan_workbook(job_id: str, solution_id: SolutionId, caller: TheCaller) -> Response:
    """A sheet for each table. No cell is a formula."""
    content = await caller.call(plans.plan_workbook, job_id, solution_id, is_heavy=True)
    return download(content, f"{job_id}-{solution_id}.xlsx", BINARY)


@router.get(
    "/bottlenecks",
    summary="List what holds a solution back",
    response_model=explaining.Bottlenecks,
    responses=errors(404, 409),
)
async def get_bottlenecks(
    job_id: str,
    solution_id: SolutionId,
    caller: TheCaller,
    limit: Annotated[int, Query(ge=1, le=1000, description="The most items to return.")] = 100,
) -> Response:
    """Links, servers and limits, fullest first, each with the rejected requests that it stands in the way of."""
    # Even in a small problem, each rejected request takes many searches.
    return await caller.answer(explaining.get_bottlenecks, job_id, solution_id, limit, is_heavy=True)


@router.get(
    "/instances/{instance_id:any_text}/alternatives",
    summary="Try an instance on other servers",
    response_model=explaining.Alternatives,
    responses=errors(404, 409),
)
async def get_alternatives(
    job_id: str,
    solution_id: SolutionId,
    instance_id: Annotated[str, Path(description="An id from the solution's placement, percent-encoded.")],
    caller: TheCaller,
    limit: Annotated[int, Query(ge=1, le=100, description="How many servers to try.")] = DEFAULT_ALTERNATIVES,
) -> Response:
    """For the nearest other servers: how each objective would change, or what forbids the move."""
    # Each server takes an evaluation of the whole placement.
    return await caller.answer(
        explaining.get_alternatives, job_id, solution_id, instance_id, limit, is_heavy=True
    )

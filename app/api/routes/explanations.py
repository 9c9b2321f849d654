"""The routes that explain a solution: its tables, its bottlenecks, what to buy, and an instance's other servers."""

from typing import Annotated

from fastapi import Path, Query, Response
from starlette.convertors import PathConvertor, register_url_convertor

from app.api.common.calling import TheCaller
from app.api.common.errors import errors
from app.api.common.files import BINARY, binary_answer, download
from app.api.common.routing import resource_router
from app.services import workload
from app.services.jobs import explanations
from solvers.chains import ShoppingList
from solvers.chains.explanations.alternatives import DEFAULT_ALTERNATIVES


class _AnyText(PathConvertor):
    """Matches an instance's id in a path. The id is any text, so it may have slashes and line breaks."""

    regex = "(?s:.+)"


register_url_convertor("any_text", _AnyText())

router = resource_router("explanations", "/jobs/{job_id}/solutions/{solution_id}")

SolutionId = Annotated[str, Path(description="An id from the front.")]


@router.get(
    "/plan", summary="Read a solution as tables", response_model=explanations.Plan, responses=errors(404, 409)
)
async def get_plan(job_id: str, solution_id: SolutionId, caller: TheCaller) -> Response:
    """Returns tables of sites, servers, instances, links and requests. Loads include what others held at submission."""
    return await caller.answer(
        explanations.get_plan, job_id, solution_id, is_heavy=workload.has_large_solutions
    )


@router.get(
    "/plan.xlsx",
    summary="Download a solution's tables as a workbook",
    response_class=Response,
    responses={200: binary_answer("An .xlsx workbook."), **errors(404, 409)},
)
async def get_plan_workbook(job_id: str, solution_id: SolutionId, caller: TheCaller) -> Response:
    """The workbook has one sheet for each table. No cell is a formula."""
    content = await caller.call(explanations.plan_workbook, job_id, solution_id, is_heavy=True)
    return download(content, f"{job_id}-{solution_id}.xlsx", BINARY)


@router.get(
    "/bottlenecks",
    summary="List what holds a solution back",
    response_model=explanations.Bottlenecks,
    responses=errors(404, 409),
)
async def get_bottlenecks(
    job_id: str,
    solution_id: SolutionId,
    caller: TheCaller,
    limit: Annotated[int, Query(ge=1, le=1000, description="The most items to return.")] = 100,
) -> Response:
    """Lists links, servers and limits by falling utilisation, each with the rejected requests that it blocks."""
    # Even in a small problem, each rejected request takes many searches.
    return await caller.answer(explanations.get_bottlenecks, job_id, solution_id, limit, is_heavy=True)


@router.get(
    "/shopping-list",
    summary="Say what to buy for the rejected requests",
    response_model=ShoppingList,
    responses=errors(404, 409),
)
async def get_shopping_list(job_id: str, solution_id: SolutionId, caller: TheCaller) -> Response:
    """Lists which capacities to enlarge and by how much, so that the rejected requests fit beside the others."""
    return await caller.answer(explanations.get_shopping_list, job_id, solution_id, is_heavy=True)


@router.get(
    "/instances/{instance_id:any_text}/alternatives",
    summary="Try an instance on other servers",
    response_model=explanations.Alternatives,
    responses=errors(404, 409),
)
async def get_alternatives(
    job_id: str,
    solution_id: SolutionId,
    instance_id: Annotated[str, Path(description="An id from the solution's placement, percent-encoded.")],
    caller: TheCaller,
    limit: Annotated[int, Query(ge=1, le=100, description="How many servers to try.")] = DEFAULT_ALTERNATIVES,
) -> Response:
    """For each of the nearest other servers, says how a move there changes each objective, or what forbids it."""
    # Each server takes an evaluation of the whole placement.
    return await caller.answer(
        explanations.get_alternatives, job_id, solution_id, instance_id, limit, is_heavy=True
    )

"""The routes that plan a rebalancing or a drain of a topology, and carry it out step by step."""

from typing import Annotated, Any

from fastapi import BackgroundTasks, Query, Request, Response

from app.api.common.bodies import json_body
from app.api.common.calling import TheCaller, TheContext
from app.api.common.creation import Creating, creates
from app.api.common.errors import errors
from app.api.common.paging import OwnWindow, Page
from app.api.common.routing import resource_router
from app.services import workload
from app.services.jobs.waiting import JobWatcher
from app.services.rebalancings import lifecycle
from app.services.rebalancings.advance import advance
from app.services.rebalancings.models import Rebalancing, RebalancingSummary
from solvers.rebalancing import RebalancingOptions

of_topology = resource_router("rebalancings", "/topologies/{topology_id}/rebalancings")
router = resource_router("rebalancings", "/rebalancings/{rebalancing_id}")

RebalancingBody: Any = json_body(RebalancingOptions, {"weights": {"servers": 1}, "time_limit_s": 2})
_IF_PENDING = Query(
    description="Advance only if this deployment, or `none`, is the pending step, or else 409."
)
_WAIT = Query(ge=0, le=60, allow_inf_nan=False, description="Seconds to hold the call for the search to end.")


class RebalancingPage(Page[RebalancingSummary]):
    """Rebalancings, newest first."""


@of_topology.post(
    "", summary="Plan a rebalancing or a drain", response_model=Rebalancing, **creates(202, 404, 429)
)
async def create_rebalancing(
    topology_id: str, body: RebalancingBody, creation: Creating, request: Request, afterwards: BackgroundTasks
) -> Response:
    """Plans all deployments of the topology together, on a worker. Nothing moves until you advance."""
    made = await creation.caller.call_for_json(
        lifecycle.create_rebalancing, topology_id, body, creation.key, is_heavy=workload.has_large_patch
    )
    afterwards.add_task(request.app.state.broker.notify, made.id)
    return creation.created("rebalancings", made, status=202)


@of_topology.get("", summary="List a topology's rebalancings", responses=errors(404))
def list_rebalancings(topology_id: str, context: TheContext, window: OwnWindow) -> RebalancingPage:
    rows = lifecycle.list_rebalancings(context, window, topology_id)
    return RebalancingPage.of_rows(rows, lifecycle.summary_of)


@router.get(
    "", summary="Read a rebalancing, or wait for it", response_model=Rebalancing, responses=errors(404)
)
async def get_rebalancing(
    rebalancing_id: str, caller: TheCaller, request: Request, wait: Annotated[float, _WAIT] = 0
) -> Response:
    if wait:
        watcher: JobWatcher = request.app.state.watcher
        await watcher.read_when_ended(rebalancing_id, wait, of_rebalancing=True)
    return await caller.answer(
        lifecycle.get_rebalancing, rebalancing_id, is_heavy=workload.has_large_rebalancing
    )


@router.post(
    "/advance",
    summary="Confirm the pending step, and hold the next",
    response_model=Rebalancing,
    responses=errors(404, 409),
)
async def advance_rebalancing(
    rebalancing_id: str, creation: Creating, if_pending: Annotated[str | None, _IF_PENDING] = None
) -> Response:
    """Call it once to begin, and again each time that you have carried out the `changes` of `pending`.

    Give `if_pending`, or a new `Idempotency-Key` for each step. Without either, a repeated call confirms a step that
    you have not seen.
    """
    return await creation.caller.answer(
        advance, rebalancing_id, creation.key, if_pending, is_heavy=workload.has_large_rebalancing
    )


@router.post(
    "/cancel",
    summary="Stop the search and keep its best plan so far",
    response_model=Rebalancing,
    responses=errors(404),
)
async def cancel_rebalancing(rebalancing_id: str, caller: TheCaller) -> Response:
    """A search that has not begun ends as `failed`. One that has already ended is not changed."""
    return await caller.answer(
        lifecycle.cancel_search, rebalancing_id, is_heavy=workload.has_large_rebalancing
    )


@router.delete("", summary="Delete a rebalancing", status_code=204, responses=errors(404))
def delete_rebalancing(rebalancing_id: str, context: TheContext) -> None:
    """Undoes the pending step and ends the drain. The steps that were confirmed stay."""
    lifecycle.delete_rebalancing(context, rebalancing_id)

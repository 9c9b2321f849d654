"""The call that submits each kind of job. From then on a job is under `/jobs`."""

from functools import partial
from typing import Any

from fastapi import APIRouter, BackgroundTasks, Request, Response

from app.api.common.bodies import json_body
from app.api.common.calling import TheCaller
from app.api.common.creation import Creating, creates
from app.api.common.routing import resource_router
from app.kinds.kind import Kind
from app.services import submitting, workload
from app.services.context import Context
from app.services.jobs import Job


def submission_router(kind: Kind) -> APIRouter:
    router = resource_router("jobs", kind.path.removeprefix("/v1"))
    job_request: Any = json_body(kind.request_model, kind.operation.sample)

    def is_heavy(context: Context, request: Any) -> bool:
        return workload.has_large_inputs(context, kind.references(request))

    @router.post(
        "",
        name=kind.operation.id,
        summary=kind.operation.summary,
        description=kind.operation.description,
        **creates(202, 429),
    )
    async def submit(
        body: job_request,
        caller: TheCaller,
        creation: Creating,
        request: Request,
        response: Response,
        afterwards: BackgroundTasks,
    ) -> Job:
        service = partial(submitting.submit_job, kind=kind.name, key=creation.key)
        job: Job = await caller.call(service, body, is_heavy=is_heavy)
        if job.status == "queued":
            afterwards.add_task(request.app.state.broker.notify, job.id)
        response.headers["Location"] = creation.location("jobs", job.id)
        return job

    return router

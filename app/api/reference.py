"""What there is: objectives, algorithms and examples."""

from typing import Annotated

from fastapi import Path, Query
from fastapi.responses import JSONResponse

from app.api.common.errors import ApiError, errors
from app.api.common.paging import Page, Paging
from app.api.common.routing import resource_router
from app.api.common.schemas import Output
from app.api.datacenter_jobs import DatacenterJobRequest
from app.api.jobs import JobRequest
from app.api.schedule_jobs import ScheduleJobRequest
from app.kinds import EXAMPLES, KINDS, KindName
from solvers.search.front import Sense
from solvers.spelling import unknown

router = resource_router("reference")

OfKind = Annotated[KindName, Query(description="The kind of job.")]


class Objective(Output):
    name: str
    sense: Sense
    """Whether less or more is better."""
    unit: str
    description: str


class Algorithm(Output):
    name: str
    description: str
    encodings: list[str]
    """The values of `solver.encoding` that it takes."""
    options: list[str]
    """The fields of `solver` that it honours."""


class Example(Output):
    name: str
    description: str
    path: str
    """Where to post it."""


class ObjectivePage(Page[Objective]):
    """The objectives of a kind of job."""


class AlgorithmPage(Page[Algorithm]):
    """The algorithms of a kind of job."""


class ExamplePage(Page[Example]):
    """Ready problems."""


@router.get("/objectives", summary="List the objectives")
def list_objectives(paging: Paging, kind: OfKind = "chains") -> ObjectivePage:
    return ObjectivePage.of_named(KINDS[kind].objectives, paging)


@router.get("/algorithms", summary="List the algorithms")
def list_algorithms(paging: Paging, kind: OfKind = "chains") -> AlgorithmPage:
    return AlgorithmPage.of_named(KINDS[kind].algorithms, paging)


@router.get("/examples", summary="List the examples")
def list_examples(paging: Paging, kind: OfKind = "chains") -> ExamplePage:
    listed = {
        name: Example(name=name, description=example.description, path=KINDS[kind].path)
        for name, example in KINDS[kind].examples.items()
    }
    return ExamplePage.of_named(listed, paging)


@router.get(
    "/examples/{name}",
    summary="Read an example",
    # Generated clients take the first that fits, and JobRequest requires nothing.
    response_model=DatacenterJobRequest | ScheduleJobRequest | JobRequest,
    responses=errors(404),
)
def get_example(name: Annotated[str, Path(examples=["worked-example"])]) -> JSONResponse:
    """A ready body for `POST /v1/jobs`, or for the `path` that is listed with it."""
    if name not in EXAMPLES:
        raise ApiError(404, "not_found", unknown("example", name, EXAMPLES))
    return JSONResponse(EXAMPLES[name].body())

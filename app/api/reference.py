"""What there is: objectives, algorithms and examples."""

from typing import Annotated

from fastapi import Path
from fastapi.responses import JSONResponse

from app.api.common.errors import ApiError, errors
from app.api.common.paging import Page, Paging
from app.api.common.routing import resource_router
from app.api.common.schemas import Output
from app.api.jobs import JobRequest
from solvers import chains
from solvers.chains.examples import EXAMPLES
from solvers.search.front import Sense
from solvers.spelling import unknown

router = resource_router("reference")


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


class ObjectivePage(Page[Objective]):
    """The objectives of placement jobs."""


class AlgorithmPage(Page[Algorithm]):
    """The algorithms of placement jobs."""


class ExamplePage(Page[Example]):
    """Ready problems."""


@router.get("/objectives", summary="List the objectives")
def list_objectives(paging: Paging) -> ObjectivePage:
    return ObjectivePage.of_named(chains.OBJECTIVES | {chains.MIGRATIONS.name: chains.MIGRATIONS}, paging)


@router.get("/algorithms", summary="List the algorithms")
def list_algorithms(paging: Paging) -> AlgorithmPage:
    return AlgorithmPage.of_named(chains.ALGORITHMS, paging)


@router.get("/examples", summary="List the examples")
def list_examples(paging: Paging) -> ExamplePage:
    return ExamplePage.of_named(EXAMPLES, paging)


@router.get("/examples/{name}", summary="Read an example", response_model=JobRequest, responses=errors(404))
def get_example(name: Annotated[str, Path(examples=["worked-example"])]) -> JSONResponse:
    """A ready body for `POST /v1/jobs`."""
    if name not in EXAMPLES:
        raise ApiError(404, "not_found", unknown("example", name, EXAMPLES))
    return JSONResponse(EXAMPLES[name].body())

"""The routes that list the available objectives, algorithms and examples."""

from typing import Annotated, Any, Literal

from fastapi import Path, Query
from fastapi.responses import JSONResponse

from app.api.common.errors import ApiError, errors
from app.api.common.paging import Page, Paging
from app.api.common.routing import resource_router
from app.kinds import DEFAULT_KIND, EXAMPLES, KINDS, strictest_first, union_of
from app.services.schemas import Objective, Output
from solvers.spelling import unknown

router = resource_router("reference")

KindName: Any = Literal[tuple(KINDS)]
OfKind: Any = Annotated[KindName, Query(description="The kind of job.")]


class Algorithm(Output):
    name: str
    description: str
    encodings: list[str]
    """The values of `solver.encoding` that the algorithm accepts."""
    options: list[str]
    """The fields of `solver` that the algorithm honours."""


class Example(Output):
    name: str
    description: str
    path: str
    """The path to which the example can be posted."""


class ObjectivePage(Page[Objective]):
    """The objectives of a kind of job."""


class AlgorithmPage(Page[Algorithm]):
    """The algorithms of a kind of job."""


class ExamplePage(Page[Example]):
    """Example problems."""


@router.get("/objectives", summary="List the objectives")
def list_objectives(paging: Paging, kind: OfKind = DEFAULT_KIND.name) -> ObjectivePage:
    return ObjectivePage.of_named(KINDS[kind].objectives, paging)


@router.get("/algorithms", summary="List the algorithms")
def list_algorithms(paging: Paging, kind: OfKind = DEFAULT_KIND.name) -> AlgorithmPage:
    return AlgorithmPage.of_named(KINDS[kind].algorithms, paging)


@router.get("/examples", summary="List the examples")
def list_examples(paging: Paging, kind: OfKind = DEFAULT_KIND.name) -> ExamplePage:
    listed = {
        name: Example(name=name, description=example.description, path=KINDS[kind].path)
        for name, example in KINDS[kind].examples.items()
    }
    return ExamplePage.of_named(listed, paging)


@router.get(
    "/examples/{name}",
    summary="Read an example",
    response_model=union_of(strictest_first(kind.request_model for kind in KINDS.values())),
    responses=errors(404),
)
def get_example(name: Annotated[str, Path(examples=["worked-example"])]) -> JSONResponse:
    """Returns a body for `POST /v1/jobs`, or for the `path` that is listed with the example."""
    if name not in EXAMPLES:
        raise ApiError(404, "not_found", unknown("example", name, EXAMPLES))
    kind = next(kind for kind in KINDS.values() if name in kind.examples)
    told = {"kind": kind.name} if "kind" in kind.request_model.model_fields else {}
    return JSONResponse(told | EXAMPLES[name].body())

"""The four calls that every kind of stored input has: store, list, read and delete."""

from typing import Annotated, Any

from fastapi import APIRouter, Path

from app.api.common import samples
from app.api.common.creation import Creating, creates
from app.api.common.errors import errors
from app.api.common.paging import Page, Paging
from app.api.common.routing import resource_router
from app.api.common.service import TheService
from app.api.common.shelf import Shelf


def shelf_router(
    shelf: Shelf[Any, Any], *, content: Any, page: type[Page[Any]], example: dict[str, Any]
) -> APIRouter:
    """`content` is the model of a body, and `example` is one. Paths and operation ids follow the shelf's names."""
    one = shelf.noun.replace(" ", "_")
    many = shelf.table.name
    document_id = Path(alias=f"{one}_id")
    router = resource_router(many.replace("_", "-"), f"/{many.replace('_', '-')}")

    @router.post(
        "",
        name=f"create_{one}",
        summary=f"Store a {shelf.noun}",
        response_model=shelf.shown_as,
        **creates(201),
    )
    def create(
        body: Annotated[content, samples.body_like(example)], service: TheService, creation: Creating
    ) -> Any:
        return shelf.create(service.engine, creation, body)

    @router.get("", name=f"list_{many}", summary=f"List {many.replace('_', ' ')}", response_model=page)
    def list_all(service: TheService, paging: Paging) -> Any:
        return shelf.page(service.engine, paging, page)

    by_id = f"/{{{one}_id}}"

    @router.get(
        by_id,
        responses=errors(404),
        name=f"get_{one}",
        summary=f"Read a {shelf.noun}",
        response_model=shelf.shown_as,
    )
    def get(which: Annotated[str, document_id], service: TheService) -> Any:
        return shelf.get(service.engine, which)

    @router.delete(
        by_id,
        responses=errors(404, 409),
        name=f"delete_{one}",
        summary=f"Delete a {shelf.noun}",
        status_code=204,
    )
    def delete(which: Annotated[str, document_id], service: TheService) -> None:
        """Jobs that used it keep their own copy. What a deployment needs can't be deleted."""
        shelf.delete(service.engine, which)

    return router

"""What topologies, catalogues and request sets have in common."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Any, Generic, TypeVar

from pydantic import BaseModel
from sqlalchemy import Engine, Table

from app.api.common.creation import Creation, Insert
from app.api.common.deleting import deleting
from app.api.common.errors import not_found
from app.api.common.offload import offload_if_large
from app.api.common.paging import Page, PageQuery
from app.api.common.schemas import Output
from app.store import documents
from solvers.validation import Model


class Stored(Output):
    id: str
    created_at: datetime


Content = TypeVar("Content", bound=Model)
Shown = TypeVar("Shown", bound=Stored)
AnyPage = TypeVar("AnyPage", bound=Page[Any])


@dataclass(frozen=True)
class Shelf(Generic[Content, Shown]):
    """One kind of stored input. `check` raises InputError; `summarize` gives what a list shows."""

    noun: str
    table: Table
    id_prefix: str
    shown_as: type[Shown]
    check: Callable[[Content], None]
    summarize: Callable[[Content], dict[str, Any]]

    def create(self, engine: Engine, creation: Creation, content: Content) -> Shown:
        return self.create_from(engine, creation, content, lambda: content)

    def create_from(
        self, engine: Engine, creation: Creation, call: BaseModel, build: Callable[[], Content]
    ) -> Shown:
        """Stores what `build` makes of `call`, unless the call is a repeat."""
        return self.get(engine, creation.once(call, self.table, lambda: self._prepare(build())))

    def find(self, engine: Engine, document_id: str) -> Shown | None:
        with engine.connect() as connection:
            offload_if_large(documents.document_size(connection, self.table, document_id))
            row = documents.get_document(connection, self.table, document_id)
        return (
            None
            if row is None
            else self.shown_as(id=row.id, created_at=row.created_at, **json.loads(row.content))
        )

    def get(self, engine: Engine, document_id: str) -> Shown:
        if found := self.find(engine, document_id):
            return found
        raise not_found(self.noun, document_id)

    def page(self, engine: Engine, paging: PageQuery, page: type[AnyPage]) -> AnyPage:
        with engine.connect() as connection:
            rows = documents.list_documents(connection, self.table, paging.window())
        return page.of_rows(rows, lambda row: {"id": row.id, "created_at": row.created_at, **row.summary})

    def delete(self, engine: Engine, document_id: str) -> None:
        with deleting(engine, self.noun, document_id) as connection:
            if not documents.delete_document(connection, self.table, document_id):
                raise not_found(self.noun, document_id)

    def _prepare(self, content: Content) -> Insert:
        self.check(content)
        return partial(
            documents.create_document,
            table=self.table,
            id_prefix=self.id_prefix,
            content_json=content.model_dump_json(exclude_unset=True),
            summary=self.summarize(content),
        )

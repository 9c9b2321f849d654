"""Stores, reads, lists and deletes documents. Topologies, catalogues and request sets are documents."""

import json
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

from sqlalchemy import Connection, Engine, Table
from sqlalchemy.exc import IntegrityError

from app.services.context import Context
from app.services.errors import ConflictError, NotFoundError
from app.services.idempotency import Idempotency, IdempotencyKey
from app.services.schemas import Stored
from app.store import deployments, documents
from app.store.pages import Rows, Window
from solvers.validation import Model

_NOT_FIELDS = ("summary", "content", "restored")

Content = TypeVar("Content", bound=Model)
WithId = TypeVar("WithId", bound=Stored)


class Documents(ABC, Generic[Content, WithId]):
    """The operations on one kind of document. A subclass names its table and its models."""

    noun: str
    table: Table
    id_prefix: str
    content_model: type[Content]
    stored_model: type[WithId]

    @abstractmethod
    def check(self, content: Content) -> None:
        """Raises InputError if the document can't be stored."""

    @abstractmethod
    def summarize(self, content: Content) -> dict[str, Any]:
        """Returns the fields that a list of these documents shows."""

    def create(self, context: Context, content: Content, key: IdempotencyKey | None = None) -> WithId:
        idempotency = Idempotency.of(key, content)
        return self.find_earlier(context, idempotency) or self.store(context, content, idempotency)

    def find_earlier(self, context: Context, idempotency: Idempotency) -> WithId | None:
        """Returns the document that an earlier call with the same idempotency key stored."""
        document_id = idempotency.find_earlier(context.engine, self.table)
        return self.get(context, document_id) if document_id else None

    def store(self, context: Context, content: Content, idempotency: Idempotency, **columns: Any) -> WithId:
        self.check(content)
        content_json = content.model_dump_json(exclude_unset=True)
        columns["summary"] = self.summarize(content)

        def insert(connection: Connection) -> str:
            return documents.create_document(
                connection, self.table, id_prefix=self.id_prefix, content_json=content_json, **columns
            )

        return self.get(context, idempotency.insert_once(context.engine, self.table, insert))

    def read(self, connection: Connection, document_id: str) -> WithId | None:
        row = documents.get_document(connection, self.table, document_id)
        if row is None:
            return None
        own = {name: value for name, value in row._asdict().items() if name not in _NOT_FIELDS and value}
        return self.stored_model(**own, **json.loads(row.content))

    def find(self, context: Context, document_id: str) -> WithId | None:
        with context.engine.connect() as connection:
            return self.read(connection, document_id)

    def get(self, context: Context, document_id: str) -> WithId:
        if found := self.find(context, document_id):
            return found
        raise NotFoundError(self.noun, document_id)

    def show(self, context: Context, document_id: str) -> WithId:
        """Returns a document as the caller is to see it."""
        return self.get(context, document_id)

    def summaries(self, context: Context, window: Window) -> Rows:
        with context.engine.connect() as connection:
            return documents.list_documents(connection, self.table, window)

    def delete(self, context: Context, document_id: str) -> None:
        with deleting(context.engine, self.noun, document_id) as connection:
            if not documents.delete_document(connection, self.table, document_id):
                raise NotFoundError(self.noun, document_id)


@contextmanager
def deleting(engine: Engine, noun: str, resource_id: str) -> Iterator[Connection]:
    """Opens a transaction that deletes a document or a job, and refuses with `in_use` if a deployment needs it.

    The foreign keys make the check, so no deployment can be created between a check and the deletion.
    """
    try:
        with engine.begin() as connection:
            yield connection
    except IntegrityError:
        with engine.connect() as connection:
            deployment_id = deployments.one_that_needs(connection, resource_id)
        who = f"deployment {deployment_id!r}" if deployment_id else "a deployment"
        raise ConflictError("in_use", f"{who} needs this {noun}; release it first") from None

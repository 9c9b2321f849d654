"""Conditions on resources that have no revision."""

from collections.abc import Mapping
from typing import NoReturn

from app.services.context import Context
from app.services.errors import NotFoundError, PreconditionError
from app.store import documents, tables

_BY_ID_NAME = {
    "job_id": ("job", tables.jobs),
    "deployment_id": ("deployment", tables.deployments),
    "catalog_id": ("catalog", tables.catalogs),
    "request_set_id": ("request set", tables.request_sets),
}


def refuse_tags(context: Context, ids: Mapping[str, str]) -> NoReturn:
    """No tag matches a resource without one. If one of `ids` names nothing, that is the refusal."""
    for name in ids.keys() & _BY_ID_NAME.keys():
        noun, table = _BY_ID_NAME[name]
        with context.engine.connect() as connection:
            if not documents.exists(connection, table, ids[name]):
                raise NotFoundError(noun, ids[name])
    raise PreconditionError("this resource has no ETag, so no tag can match; leave out If-Match, or send *")

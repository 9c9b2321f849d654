"""Pages of lists. A call gives `limit` and `cursor`, and gets `items` and `next_cursor`."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated, Any, Generic, Self, TypeVar

from fastapi import Depends, Query, Request
from sqlalchemy import Row

from app.api.common.calling import TheContext
from app.api.common.errors import ApiError, InputFault, bad_input
from app.services.schemas import Output
from app.services.tenants.ownership import require_administrator
from app.store.pages import Position, Rows, Window

Item = TypeVar("Item")

_TIME_FORMAT = "%Y%m%d%H%M%S%f"
_CURSOR = re.compile(r"(\d{20})-([\w.-]{1,63})", re.ASCII)
_TENANT = Query(description="For administrators: only this tenant's.")


@dataclass(frozen=True)
class PageQuery:
    limit: Annotated[int, Query(ge=1, le=1000, description="The most items to return.")] = 100
    cursor: Annotated[str | None, Query(description="The `next_cursor` of the page before.")] = None


Paging = Annotated[PageQuery, Depends()]


async def _own_tenant(request: Request, tenant: Annotated[str | None, _TENANT] = None) -> str | None:
    own: str | None = request.state.principal.tenant
    return own or tenant


OfTenant = Annotated[str | None, Depends(_own_tenant)]
"""The tenant whose things a list shows, or None for all. A tenant always gets its own."""


async def _window(paging: Paging, tenant: OfTenant) -> Window:
    return Window(paging.limit, None if paging.cursor is None else _position(paging.cursor), tenant)


async def _window_of_all(paging: Paging, context: TheContext) -> Window:
    require_administrator(context, "read this list")
    return await _window(paging, None)


OwnWindow = Annotated[Window, Depends(_window)]
"""The page of a list of things that have owners."""
AdministratorsWindow = Annotated[Window, Depends(_window_of_all)]
"""The page of a list that only administrators may read."""


class Page(Output, Generic[Item]):
    items: list[Item]
    next_cursor: str | None
    """The `cursor` for the next page; null on the last page."""

    @classmethod
    def of_rows(cls, rows: Rows, show: Callable[[Row[Any]], Any]) -> Self:
        cursor = f"{rows.next.created_at.strftime(_TIME_FORMAT)}-{rows.next.id}" if rows.next else None
        return cls(items=[show(row) for row in rows.items], next_cursor=cursor)

    @classmethod
    def of_named(cls, named: Mapping[str, object], paging: PageQuery) -> Self:
        """Returns a page of a fixed list, in its own order. Items are read from the objects' attributes."""
        names = list(named)
        if paging.cursor is not None and paging.cursor not in named:
            raise _bad_cursor()
        rest = names if paging.cursor is None else names[names.index(paging.cursor) :]
        items = [named[name] for name in rest[: paging.limit]]
        cursor = next(iter(rest[paging.limit :]), None)
        return cls.model_validate({"items": items, "next_cursor": cursor}, from_attributes=True)


def _position(cursor: str) -> Position:
    match = _CURSOR.fullmatch(cursor)
    if match is None:
        raise _bad_cursor()
    try:
        return Position(datetime.strptime(match[1], _TIME_FORMAT).replace(tzinfo=UTC), match[2])
    except ValueError:
        raise _bad_cursor() from None


def _bad_cursor() -> ApiError:
    return bad_input([InputFault(parameter="cursor", detail="must be the `next_cursor` of an earlier page")])

"""Pages of lists. A call gives `limit` and `cursor`, and gets `items` and `next_cursor`."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated, Any, Generic, Self, TypeVar

from fastapi import Depends, Query
from sqlalchemy import Row

from app.api.common.errors import ApiError, InputFault, bad_input
from app.services.schemas import Output
from app.store.pages import Position, Rows, Window

Item = TypeVar("Item")

_TIME_FORMAT = "%Y%m%d%H%M%S%f"
_CURSOR = re.compile(r"(\d{20})-(\w{1,40})", re.ASCII)


@dataclass(frozen=True)
class PageQuery:
    limit: Annotated[int, Query(ge=1, le=1000, description="The most items to return.")] = 100
    cursor: Annotated[str | None, Query(description="The `next_cursor` of the page before.")] = None

    def window(self) -> Window:
        return Window(self.limit, None if self.cursor is None else _position(self.cursor))


Paging = Annotated[PageQuery, Depends()]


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

"""Prints results as tables and headings. All text passes through `plain`, so an id is never read as markup."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from app.cli.errors import printable
from app.figures import count

Json = dict[str, Any]

_MOST_NAMED_REQUESTS = 5


def plain(text: str, style: str = "") -> Text:
    return Text(printable(text), style=style)


def print_json(document: Json) -> None:
    print(json.dumps(document, indent=2))


def print_heading(text: str) -> None:
    Console().print(plain(text, "bold"), soft_wrap=True)


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[str]], *, numeric: Sequence[str] = ()
) -> None:
    columns = [
        Column(plain(name), justify="right" if name in numeric else "left", overflow="fold")
        for name in headers
    ]
    table = Table(*columns, box=box.SIMPLE_HEAD, collapse_padding=True)
    for row in rows:
        table.add_row(*map(plain, row))
    Console().print(table)


def print_correlations(found: Json) -> None:
    names = found["objectives"]
    print_heading(
        f"Correlations over {count(found['solutions'], 'solution')}; positive if two improve together."
    )
    columns = [str(index) for index in range(1, len(names) + 1)]
    rows = [
        [f"{column} {name}", *("-" if value is None else f"{value:.2f}" for value in row)]
        for column, name, row in zip(columns, names, found["matrix"], strict=True)
    ]
    print_wide_table(["Objective", *columns], rows)
    print_heading(f"At {found['threshold']:g}, these stand for all: {', '.join(found['reduced']) or 'none'}.")
    if found["constant"]:
        print_heading(f"These do not vary: {', '.join(found['constant'])}.")
    if found["redundant"]:
        rows = [
            [each["name"], each["represented_by"], f"{each['correlation']:.2f}"]
            for each in found["redundant"]
        ]
        print_table(["Objective", "Represented by", "Correlation"], rows, numeric=["Correlation"])


def print_wide_table(headers: list[str], rows: list[list[str]]) -> None:
    """Prints a table of figures, split by columns into as many tables as the terminal's width needs."""
    names, *columns = zip(headers, *rows, strict=True)
    parts = [[names]]
    for column in columns:
        if len(parts[-1]) > 1 and _width([*parts[-1], column]) > Console().width:
            parts.append([names])
        parts[-1].append(column)
    for part in parts:
        top, *body = zip(*part, strict=True)
        print_table(top, body, numeric=top[1:])


def _width(columns: list[tuple[str, ...]]) -> int:
    """Returns the width of a table of these columns, including its gaps and edges."""
    return sum(max(map(len, column)) + 2 for column in columns) + 2


def first_few(requests: list[str]) -> str:
    """Joins the first few request ids, and says how many more there are."""
    more = len(requests) - _MOST_NAMED_REQUESTS
    return ", ".join(requests[:_MOST_NAMED_REQUESTS]) + (f" and {more:,} more" if more > 0 else "")

"""How commands fail: a few plain lines on standard error, and an exit status."""

from collections.abc import Iterable
from typing import NoReturn

import typer

FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130

MOST_DETAILS = 20


def fail(message: str, details: Iterable[str] = (), *, status: int = FAILED) -> NoReturn:
    lines = list(details)
    if len(lines) > MOST_DETAILS:
        lines[MOST_DETAILS:] = [f"and {len(lines) - MOST_DETAILS} more"]
    typer.echo(f"error: {printable(message)}", err=True)
    for line in lines:
        typer.echo(f"  {printable(line)}", err=True)
    raise typer.Exit(status)


def printable(text: str) -> str:
    """Spell out control characters, so that an id can't move the cursor or recolour the terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)

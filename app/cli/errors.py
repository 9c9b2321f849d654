"""Ends a failed command with a few plain lines on standard error, and an exit status."""

import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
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


@contextmanager
def explaining_eof() -> Iterator[None]:
    """Reports an EOFError with its cause.

    Otherwise typer takes it for Ctrl-D at a prompt, and prints only "Aborted".
    """
    try:
        yield
    except EOFError as error:
        fail(
            "a file or a pipe ended too soon",
            "".join(traceback.format_exception(error, limit=-3)).splitlines(),
        )


def printable(text: str) -> str:
    """Escapes control characters, so that an id can't move the cursor or recolour the terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)

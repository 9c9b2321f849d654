"""Read the JSON files that people give to commands."""

import sys
from pathlib import Path
from typing import Any

from app.cli.errors import BAD_INPUT, fail
from app.json_input import UnreadableJsonError, decode

STANDARD_INPUT = "-"


def read_document(path: str) -> dict[str, Any]:
    """The JSON object in a file."""
    name = "standard input" if path == STANDARD_INPUT else path
    try:
        document = decode(sys.stdin.buffer.read() if path == STANDARD_INPUT else Path(path).read_bytes())
    except OSError as error:
        fail(f"{name}: {error.strerror or error}", status=BAD_INPUT)
    except UnreadableJsonError as error:
        fail(f"{name}: can't be read as JSON: {error}", status=BAD_INPUT)
    if not isinstance(document, dict):
        fail(f"{name}: it must hold one JSON object, {{...}}", status=BAD_INPUT)
    return document

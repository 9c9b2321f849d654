"""Answers that are files to save."""

import re
from typing import Any

from fastapi import Response

BINARY = "application/octet-stream"  # the only binary type that every generated client reads


def download(content: str | bytes, file_name: str, media_type: str) -> Response:
    plain_name = re.sub(r"[^A-Za-z0-9_.-]", "_", file_name)  # it may hold a custom objective's name
    headers = {"Content-Disposition": f'attachment; filename="{plain_name}"'}
    return Response(content, headers=headers, media_type=media_type)


def binary_answer(description: str) -> dict[str, Any]:
    return {
        "description": description,
        "content": {BINARY: {"schema": {"type": "string", "format": "binary"}}},
    }

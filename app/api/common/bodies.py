"""Reads JSON bodies."""

from typing import Any

from app import json_input
from app.api.common.errors import ApiError


def require_json(content_type: str) -> None:
    media_type = content_type.partition(";")[0].strip().lower()
    if not (media_type.startswith("application/") and media_type.endswith(("/json", "+json"))):
        detail = f"send the body with the header 'Content-Type: application/json', not {media_type!r}"
        raise ApiError(415, "unsupported_media_type", detail)


def decode(content: bytes) -> Any:
    try:
        return json_input.decode(content)
    except json_input.UnreadableJsonError as error:
        raise ApiError(400, "malformed_json", f"the body can't be read as JSON: {error}") from None

"""Reads bodies, within the limits."""

from typing import Any

from fastapi import Request
from starlette.requests import ClientDisconnect

from app import json_input
from app.api.common.errors import ApiError
from app.api.common.sizes import long_lists, many_named_vnfs, refuse_excess
from app.limits import MB, Limits


async def read_body(request: Request, limits: Limits) -> bytes:
    """Stops at the first byte too many, or before the first if the length is declared."""
    declared = request.headers.get("content-length", "")
    if declared.isdecimal():
        _check_size(float(declared), limits)
    chunks = []
    size = 0
    try:
        async for chunk in request.stream():
            size += len(chunk)
            _check_size(size, limits)
            chunks.append(chunk)
    except ClientDisconnect:
        raise ApiError(400, "bad_request", "the connection closed before the body ended") from None
    return b"".join(chunks)


def _check_size(size: float, limits: Limits) -> None:
    if size > limits.max_body_mb * MB:
        raise ApiError(413, "body_too_large", f"the body has too many MB; {limits.describe('max_body_mb')}")


def require_json(content_type: str) -> None:
    media_type = content_type.partition(";")[0].strip().lower()
    if not (media_type.startswith("application/") and media_type.endswith(("/json", "+json"))):
        detail = f"send the body with the header 'Content-Type: application/json', not {media_type!r}"
        raise ApiError(415, "unsupported_media_type", detail)


def decode(content: bytes, limits: Limits) -> Any:
    """Each check comes before the step whose memory it bounds."""
    refuse_excess(limits.excess("max_json_values", json_input.most_values(content), "JSON values", ""))
    try:
        data = json_input.decode(content)
    except json_input.UnreadableJsonError as error:
        raise ApiError(400, "malformed_json", f"the body can't be read as JSON: {error}") from None
    if json_input.depth(data) > limits.max_json_depth:
        detail = f"the body is nested too deeply; {limits.describe('max_json_depth')}"
        raise ApiError(400, "malformed_json", detail)
    refuse_excess(long_lists(data, limits))
    refuse_excess(many_named_vnfs(data, limits))
    return data

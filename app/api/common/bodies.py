"""Reads and decodes request bodies, within the configured limits."""

import asyncio
from typing import Annotated, Any, Generic, TypeVar, get_args

from fastapi import Body, Request
from pydantic import BaseModel, GetCoreSchemaHandler
from pydantic_core import CoreSchema, core_schema
from starlette.requests import ClientDisconnect

from app import json_input
from app.api.common.errors import ApiError
from app.limits import MB, Limits, refuse_excess
from app.services.sizes import long_lists, many_named_vnfs
from solvers.validation import parse

BodyModel = TypeVar("BodyModel", bound=BaseModel)


class JsonBody(Generic[BodyModel]):
    """A body that is not parsed yet, so that the process that runs the call can do it.

    A route's parameter of the type `JsonBody[Model]` appears in the OpenAPI file as `Model`.
    """

    def __init__(self, model: type[BodyModel], content: bytes) -> None:
        self.model = model
        self.content = content

    def parse(self, limits: Limits) -> BodyModel:
        return parse(self.model, decode(self.content, limits))

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        (model,) = get_args(source)
        return core_schema.no_info_wrap_validator_function(
            lambda content, _validate: cls(model, content), handler.generate_schema(model)
        )


def json_body(model: Any, example: dict[str, Any], *, required: bool = True) -> Any:
    """Returns the type of a route's JSON body. An optional body that is absent is read as `{}`."""
    options: dict[str, Any] = {} if required else {"default_factory": lambda: JsonBody(model, b"{}")}
    examples: Any = {"three_cities": {"summary": "Three cities", "value": example}}
    return Annotated[JsonBody[model], Body(openapi_examples=examples, **options)]


async def read_body(request: Request, limits: Limits) -> bytes:
    """Reads a request's body, and refuses it as soon as it is known to be too large.

    An upload may take any time in total, as long as it never pauses for too long.
    """
    declared = request.headers.get("content-length", "")
    if declared.isdecimal():
        _check_size(float(declared), limits)
    chunks = []
    size = 0
    try:
        async with asyncio.timeout(limits.max_body_pause_s) as pause:
            async for chunk in request.stream():
                pause.reschedule(asyncio.get_running_loop().time() + limits.max_body_pause_s)
                size += len(chunk)
                _check_size(size, limits)
                chunks.append(chunk)
    except ClientDisconnect:
        raise ApiError(400, "bad_request", "the connection closed before the body ended") from None
    except TimeoutError:
        detail = f"the body paused for too many seconds after {size:,} bytes; {limits.describe('max_body_pause_s')}"
        # The rest of the body may still arrive, so the connection cannot be reused.
        raise ApiError(408, "body_timeout", detail, {"Connection": "close"}) from None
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
    """Decodes a JSON body. Each limit is checked before the step whose memory it bounds."""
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

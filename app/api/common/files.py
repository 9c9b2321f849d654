"""Files in calls: uploads as the raw body with their options in the query, and downloads."""

import re
from email.message import Message
from inspect import Parameter, Signature
from typing import Annotated, Any

from fastapi import Depends, Query, Request, Response
from pydantic import BaseModel

from app.api.common.creation import creates
from app.api.common.errors import InputFault, bad_input
from solvers.validation import InputError, parse

BINARY = "application/octet-stream"  # the only binary type that every generated client reads


async def _content(request: Request) -> bytes:
    return await request.body()


File = Annotated[bytes, Depends(_content)]


async def _charset(request: Request) -> str | None:
    message = Message()
    message["content-type"] = request.headers.get("content-type", "")
    return message.get_content_charset()


Charset = Annotated[str | None, Depends(_charset)]


def file_body(name: str, summary: str, example: str, *, required: bool = True) -> dict[str, Any]:
    """Returns the `openapi_extra` of an operation that takes a file, with any `Content-Type`."""
    media = {
        "schema": {"type": "string", "format": "binary"},
        "examples": {name: {"summary": summary, "value": example}},
    }
    return {"requestBody": {"required": required, "content": {"application/octet-stream": media}}}


def imports(example: str, *, required: bool = True) -> dict[str, Any]:
    """Returns the route arguments of an operation that imports and stores a file."""
    arguments = creates(201)
    del arguments["responses"][415]
    body = file_body("three_cities", "Three cities, as CSV", example, required=required)
    return arguments | {"openapi_extra": body}


def from_query(model: type[BaseModel]) -> Any:
    """Returns a dependency that builds a flat model from one query parameter for each field."""

    def build(request: Request, **values: Any) -> BaseModel:
        try:
            return parse(model, {name: values[name] for name in values if name in request.query_params})
        except InputError as error:
            raise bad_input(
                [
                    InputFault(parameter=each.pointer[1:].partition("/")[0] or None, detail=each.detail)
                    for each in error.errors
                ]
            ) from None

    parameters = [
        Parameter(
            name,
            Parameter.KEYWORD_ONLY,
            default=field.get_default(call_default_factory=True),
            annotation=Annotated[field.rebuild_annotation(), Query(description=field.description)],
        )
        for name, field in model.model_fields.items()
    ]
    request = Parameter("request", Parameter.KEYWORD_ONLY, annotation=Request)
    build.__signature__ = Signature([request, *parameters])  # type: ignore[attr-defined]
    return Depends(build)


def download(content: str | bytes, file_name: str, media_type: str) -> Response:
    plain_name = re.sub(r"[^A-Za-z0-9_.-]", "_", file_name)  # it may hold a custom objective's name
    headers = {"Content-Disposition": f'attachment; filename="{plain_name}"'}
    return Response(content, headers=headers, media_type=media_type)


def binary_answer(description: str) -> dict[str, Any]:
    return {
        "description": description,
        "content": {BINARY: {"schema": {"type": "string", "format": "binary"}}},
    }

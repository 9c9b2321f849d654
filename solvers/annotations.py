"""Reads the type annotations of input models."""

from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin


def choices(annotation: Any) -> list[Any]:
    """The bare types that an annotation allows, None aside."""
    if get_origin(annotation) is Annotated:
        return choices(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [bare for member in get_args(annotation) if member is not NoneType for bare in choices(member)]
    return [annotation]

"""The base classes and small models that the answers of several services share."""

from datetime import datetime
from typing import NamedTuple, Self

from pydantic import BaseModel, ConfigDict

from solvers.search.front import Sense


class Output(BaseModel):
    """The base of all answers. It refuses NaN and infinity, which would indicate a bug in chainplace."""

    model_config = ConfigDict(allow_inf_nan=False, use_attribute_docstrings=True)


class Json(NamedTuple):
    """An answer that is already written as JSON, with the `id` and the `revision` of its resource if it has them."""

    content: bytes
    id: str | None
    revision: int | None = None

    @classmethod
    def of(cls, result: BaseModel) -> Self:
        content = result.model_dump_json(by_alias=True).encode()
        return cls(content, getattr(result, "id", None), getattr(result, "revision", None))

    @property
    def headers(self) -> dict[str, str]:
        return {"ETag": f'"{self.revision}"'} if self.revision else {}


class Stored(Output):
    id: str
    created_at: datetime
    tenant: str | None = None
    """The tenant that it belongs to, or null if it belongs to the administrators."""


class Objective(Output):
    name: str
    sense: Sense
    """Whether the objective is minimised or maximised."""
    unit: str
    description: str

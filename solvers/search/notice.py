"""Defines the warnings that are shown to a user but do not stop a call."""

from pydantic import BaseModel, ConfigDict


class Notice(BaseModel):
    """A warning about a call that still succeeded."""

    model_config = ConfigDict(use_attribute_docstrings=True, frozen=True)

    code: str
    """A stable name for this kind of warning."""
    detail: str
    """The warning as a sentence, for people to read."""

"""Defines the warnings that are shown to a user but do not stop a call."""

from collections.abc import Sequence

from pydantic import BaseModel, ConfigDict


class Notice(BaseModel):
    """A warning about a call that still succeeded."""

    model_config = ConfigDict(use_attribute_docstrings=True, frozen=True)

    code: str
    """A stable name for this kind of warning."""
    detail: str
    """The warning as a sentence, for people to read."""


def first_ten(names: Sequence[str]) -> str:
    """Joins the first ten names for a message, and says how many more there are."""
    return ", ".join(names[:10]) + (f" and {len(names) - 10:,} more" if names[10:] else "")

"""What a user should know, though it stops nothing."""

from pydantic import BaseModel, ConfigDict


class Notice(BaseModel):
    """A warning."""

    model_config = ConfigDict(use_attribute_docstrings=True, frozen=True)

    code: str
    """A stable name for the kind."""
    detail: str
    """For people to read."""

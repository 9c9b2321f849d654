"""The base of what an analysis returns."""

from pydantic import BaseModel, ConfigDict


class Report(BaseModel):
    """Always fit for JSON, and its fields' docstrings go into its schema."""

    model_config = ConfigDict(allow_inf_nan=False, use_attribute_docstrings=True)

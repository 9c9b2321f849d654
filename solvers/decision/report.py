"""Defines the base class of the results of an analysis."""

from pydantic import BaseModel, ConfigDict


class Report(BaseModel):
    """The base of an analysis's result. It refuses NaN and infinity, and puts its fields' docstrings in its schema."""

    model_config = ConfigDict(allow_inf_nan=False, use_attribute_docstrings=True)

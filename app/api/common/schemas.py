"""The base of every response."""

from pydantic import BaseModel, ConfigDict


class Output(BaseModel):
    """A NaN or an infinity on its way out is a fault, and fails loudly."""

    model_config = ConfigDict(allow_inf_nan=False, use_attribute_docstrings=True)

"""What the results of several services share."""

from datetime import datetime

from pydantic import BaseModel, ConfigDict

from solvers.search.front import Sense


class Output(BaseModel):
    """A NaN or an infinity on its way out is a fault, and fails loudly."""

    model_config = ConfigDict(allow_inf_nan=False, use_attribute_docstrings=True)


class Stored(Output):
    id: str
    created_at: datetime


class Objective(Output):
    name: str
    sense: Sense
    """Whether less or more is better."""
    unit: str
    description: str

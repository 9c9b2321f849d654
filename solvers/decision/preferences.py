"""What the one who decides cares about."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from solvers.validation import Id, Model


class Limit(Model):
    """The acceptable values of one objective, ends included."""

    min: float | None = None
    """The least acceptable value."""
    max: float | None = None
    """The greatest acceptable value."""

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("must have min, max or both")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"min ({self.min:g}) must not be above max ({self.max:g})")
        return self


class Preferences(Model):
    """How to pick from a front. With nothing given, TOPSIS weighs all its objectives equally."""

    method: Literal["topsis", "weighted_sum"] = "topsis"
    """`topsis` prefers what is near the best value of every objective and far from the worst; `weighted_sum` adds up."""
    weights: dict[Id, Annotated[float, Field(ge=0)]] | None = None
    """Importance by objective; only the ratios matter. Equal if absent; once given, the unnamed weigh 0."""
    normalization: Literal["vector", "minmax", "none"] = "vector"
    """`vector` divides each objective by its Euclidean norm; `minmax` stretches its range to 0..1; `none` leaves it."""
    limits: dict[Id, Limit] = Field(default_factory=dict)
    """By objective. Solutions outside them are dropped before ranking."""

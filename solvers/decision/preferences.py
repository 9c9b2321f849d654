"""What the one who decides cares about."""

from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, ValidationInfo, field_validator, model_validator

from solvers.validation import Id, Model

# The methods that are defined on one scale only.
_OWN_NORMALIZATIONS = {"weighted_product": "none", "vikor": "minmax"}

# Told apart beforehand, so that a mistake gets one error and not one for each form. The tags are the types' names.
Weights = Annotated[
    Annotated[dict[Id, Annotated[float, Field(ge=0)]], Tag("dict")]
    | Annotated[Literal["entropy"], Tag("Literal")],
    Discriminator(lambda weights: "Literal" if isinstance(weights, str) else "dict"),
]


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
    """How to pick from a front. With nothing given, TOPSIS takes the job's weights, or else equal ones."""

    method: Literal["topsis", "weighted_sum", "weighted_product", "vikor"] = "topsis"
    """`topsis` prefers what is near the best value of every objective and far from the worst; `weighted_sum` adds up;
    `weighted_product` multiplies the ratios to the best values; `vikor` also minds the largest single regret."""
    weights: Weights | None = None
    """Importance by objective; only the ratios matter. Once given, the unnamed weigh 0.
    `entropy` weighs each objective by how unevenly its values are spread. If absent, the job's are used. If it has none
    they are equal, and under `admission: maximize` the choice is among the solutions that serve most."""
    normalization: Literal["vector", "minmax", "none"] | None = Field(default=None, validate_default=True)
    """`vector` divides each objective by its Euclidean norm; `minmax` stretches its range to 0..1; `none` leaves it.
    The default is `vector`, but `vikor` has only `minmax`, and `weighted_product` only `none`."""
    limits: dict[Id, Limit] = Field(default_factory=dict)
    """By objective. Solutions outside them are dropped before ranking."""

    @field_validator("normalization")
    @classmethod
    def _suits_the_method(cls, given: str | None, info: ValidationInfo) -> str:
        method = info.data.get("method", "")
        own = _OWN_NORMALIZATIONS.get(method)
        if own and given and given != own:
            raise ValueError(f"{method!r} can't use {given!r}; leave it out, or give {own!r}")
        return given or own or "vector"

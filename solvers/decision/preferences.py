"""Defines the preferences by which a solution is selected from a front: the method, the weights and the limits."""

from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, ValidationInfo, field_validator, model_validator

from solvers.validation import Id, Model

# The methods that are defined on one scale only.
_OWN_NORMALIZATIONS = {"weighted_product": "none", "vikor": "minmax"}

# The discriminator gives a mistake one error, instead of one for each form. The tags are the types' names.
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
    """How to select a solution from a front. By default, TOPSIS is used with the job's weights, or equal weights."""

    method: Literal["topsis", "weighted_sum", "weighted_product", "vikor"] = "topsis"
    """The ranking method.

    `topsis` prefers solutions near the best value of every objective and far from the worst. `weighted_sum` adds the
    weighted values. `weighted_product` multiplies the ratios to the best values. `vikor` also considers the largest
    single regret.
    """
    weights: Weights | None = None
    """The importance of each objective. Only the ratios matter, and an objective that is left out weighs 0.

    `entropy` weighs each objective by how unevenly its values are spread. By default the job's weights are used. If the
    job has none, the weights are equal, and under `admission: maximize` only the solutions that serve the most traffic
    are ranked.
    """
    normalization: Literal["vector", "minmax", "none"] | None = Field(default=None, validate_default=True)
    """How the objectives are put on one scale.

    `vector` divides each by its Euclidean norm, `minmax` scales its range to 0..1, and `none` leaves it as it is. The
    default is `vector`, but `vikor` allows only `minmax`, and `weighted_product` only `none`.
    """
    limits: dict[Id, Limit] = Field(default_factory=dict)
    """The acceptable range of each objective. Solutions outside a range are dropped before ranking."""

    @field_validator("normalization")
    @classmethod
    def _suits_the_method(cls, given: str | None, info: ValidationInfo) -> str:
        method = info.data.get("method", "")
        own = _OWN_NORMALIZATIONS.get(method)
        if own and given and given != own:
            raise ValueError(f"{method!r} can't use {given!r}; leave it out, or give {own!r}")
        return given or own or "vector"

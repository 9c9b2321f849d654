"""What a search reports while it runs and returns when it ends."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

Sense = Literal["min", "max"]
StopReason = Literal["completed", "time_limit", "max_evaluations", "no_gain", "cancelled", "solver_failed"]

SERVICE_TOLERANCE = 0.005  # a throughput within this share of the best counts as serving the most


@dataclass(frozen=True)
class Objective:
    name: str
    sense: Sense
    unit: str
    description: str


@dataclass(frozen=True)
class Solution:
    """One point of a front: the values of the front's objectives, and the plan in a compact, versioned form.

    `throughput` is the share of the demand that it serves, whether or not that is an objective; None if not known.
    """

    objectives: dict[str, float]
    encoded: bytes
    throughput: float | None = None


@dataclass(frozen=True)
class Optimality:
    """What an exact search has proved, or one that stopped early because it had met its bounds.

    For one objective, no placement that serves as much does better than `bound`, and `gap` is the relative
    distance to it. For several, both are None and `front_complete` says whether no point is missing.
    """

    status: Literal["optimal", "feasible"]
    bound: float | None
    gap: float | None
    throughput_proved: bool
    front_complete: bool | None
    detail: str


@dataclass(frozen=True)
class WeightedBound:
    """No solution that serves as much has a weighted sum below `least`. A maximised objective counts negative."""

    weights: dict[str, float]
    least: float


@dataclass(frozen=True)
class Front:
    """Solutions of which none is at least as good as another in every objective.

    `bounds` has, for some objectives, a value that no solution which serves as much can better. A choice that
    gives no weights takes the search's `weights`; with none there either, `serve_most` keeps it to the solutions
    within `SERVICE_TOLERANCE` of the best throughput. `limitable` names the objectives on which the problem's
    `limits` could put a ceiling.
    """

    objectives: tuple[Objective, ...]
    solutions: tuple[Solution, ...]
    evaluations: int
    stop_reason: StopReason
    bounds: dict[str, float] = field(default_factory=dict)
    optimality: Optimality | None = None
    weights: dict[str, float] | None = None
    serve_most: bool = False
    limitable: tuple[str, ...] = ()
    weighted_bounds: tuple[WeightedBound, ...] = ()


@dataclass(frozen=True)
class Progress:
    """How far a search is: `fraction` is the share of its budget that is spent, from 0 to 1."""

    fraction: float
    evaluations: int
    front_size: int


OnProgress = Callable[[Progress], None]
ShouldStop = Callable[[], bool]


class SolverError(RuntimeError):
    """A solver's answer failed the independent check, or it gave none. The fault is never in the input."""

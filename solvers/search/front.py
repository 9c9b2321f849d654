"""The types that a search reports while it runs and returns when it ends."""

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
    """One point of a front: its objective values, and its plan in a compact, versioned encoding.

    `throughput` is the share of the demand that it serves, whether or not that is an objective; None if not known.
    """

    objectives: dict[str, float]
    encoded: bytes
    throughput: float | None = None


@dataclass(frozen=True)
class Optimality:
    """What a search has proved about its result, by an exact method or by reaching its bounds.

    For one objective, no placement that serves as much traffic does better than `bound`, and `gap` is the relative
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
    """A proof that no solution that serves as much traffic has a weighted sum of objectives below `least`.

    A maximised objective counts as negative in the sum.
    """

    weights: dict[str, float]
    least: float


@dataclass(frozen=True)
class Front:
    """The result of a search: solutions of which none is at least as good as another in every objective.

    `bounds` has, for some objectives, a value that no solution that serves as much traffic can beat. A selection
    without weights uses the search's `weights`. If there are none either, `serve_most` restricts it to the solutions
    within `SERVICE_TOLERANCE` of the best throughput. `limitable` names the objectives that the problem's `limits`
    accept.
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
    """The progress of a running search. `fraction` is the share of its budget that is spent, from 0 to 1."""

    fraction: float
    evaluations: int
    front_size: int


OnProgress = Callable[[Progress], None]
ShouldStop = Callable[[], bool]


class SolverError(RuntimeError):
    """A solver gave no answer, or one that failed the independent check. The fault is never in the input."""

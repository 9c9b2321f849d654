"""When a search must stop, and how far it has come."""

import math
import time
from dataclasses import dataclass, field

from solvers.search.front import ShouldStop, StopReason


@dataclass
class Budget:
    """The clock starts when it is made. `reserve_s` is kept back for the work that follows the search."""

    time_limit_s: float | None
    max_evaluations: int | None
    should_stop: ShouldStop | None = None
    evaluations: int = 0
    reserve_s: float = 0.0
    started: float = field(default_factory=time.monotonic)

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self.started

    @property
    def seconds_left(self) -> float:
        return math.inf if self.time_limit_s is None else self.time_limit_s - self.reserve_s - self.elapsed_s

    @property
    def fraction(self) -> float:
        """The share spent of whichever limit is nearer."""
        by_time = self.elapsed_s / (self.time_limit_s or math.inf)
        return min(1.0, max(by_time, self.evaluations / (self.max_evaluations or math.inf)))

    @property
    def maturity(self) -> float:
        """`fraction`, for algorithms to steer by: it ignores the clock where results must repeat."""
        return self.evaluations / self.max_evaluations if self.max_evaluations else self.fraction

    def stop_reason(self) -> StopReason | None:
        if self.max_evaluations is not None and self.evaluations >= self.max_evaluations:
            return "max_evaluations"
        if self.should_stop is not None and self.should_stop():
            return "cancelled"
        return "time_limit" if self.seconds_left <= 0 else None

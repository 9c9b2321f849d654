"""The bounds that a request or a virtual link puts on its path, with what each arc counts towards them."""

from dataclasses import dataclass

import numpy as np

from solvers.chains.model.problem import Request
from solvers.chains.model.services import VirtualLink
from solvers.chains.rejections.arcs import Arcs, Floats
from solvers.chains.tracing.usage import TOLERANCE


@dataclass(frozen=True)
class PathBound:
    field: str
    most: float
    of_arcs: Floats

    @property
    def allowed(self) -> float:
        return self.most * (1 + TOLERANCE)

    def is_kept_by(self, path: list[int]) -> bool:
        return bool(self.of_arcs[path].sum() <= self.allowed)


def path_bounds(arcs: Arcs, asked: Request | VirtualLink) -> list[PathBound]:
    """Without a chain's delay bound, in which its VNFs count too."""
    bounds = (
        ("max_delay_ms", asked.max_delay_ms if isinstance(asked, VirtualLink) else None, arcs.delays),
        ("max_jitter_ms", asked.max_jitter_ms, arcs.jitters),
        ("max_hops", asked.max_hops, np.ones(len(arcs.delays))),
    )
    return [PathBound(field, most, of_arcs) for field, most, of_arcs in bounds if most is not None]

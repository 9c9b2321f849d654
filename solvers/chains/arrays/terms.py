"""The columns of a search's objective vectors."""

from collections.abc import Iterable

import numpy as np

from solvers.chains.model.situation import Situation
from solvers.chains.objectives import definitions_of, entries
from solvers.chains.objectives.definition import Definition
from solvers.compiled import Floats

Definitions = tuple[type[Definition], ...]

# In the order of `kernels.terms`.
_FIRST: Definitions = (
    entries.MaxLinkLoad,
    entries.MaxLinkUtilization,
    entries.Throughput,
    entries.Rejections,
)
# Whatever the job's objectives, ties are broken by these, and an overloaded network is spared bandwidth.
_STEERING: Definitions = (
    entries.Latency,
    entries.Hops,
    entries.Instances,
    entries.Servers,
    entries.Bandwidth,
)


class Terms:
    """A term is an objective as a column, always minimised. A search has its job's, and those it steers by."""

    def __init__(self, situation: Situation, objectives: Iterable[str]) -> None:
        known = definitions_of(situation.problem)
        columns = dict.fromkeys([*_FIRST, *(known[name] for name in objectives), *_STEERING])
        self.definitions: list[Definition] = [definition(situation) for definition in columns]
        self._numbers = {definition.name: term for term, definition in enumerate(columns)}

    def __len__(self) -> int:
        return len(self.definitions)

    def __getitem__(self, name: str) -> int:
        return self._numbers[name]

    def weights(self, **by_name: float) -> Floats:
        """A weight vector that is zero but for the terms named."""
        weights = np.zeros(len(self))
        for name, weight in by_name.items():
            weights[self[name]] = weight
        return weights

    def is_whole(self, term: int) -> bool:
        return self.definitions[term].unit == "count"

    def is_negated(self, term: int) -> bool:
        """Whether it is a maximised share, and so runs from -1 to 0. No other term goes below 0."""
        return self.definitions[term].sense == "max"

"""Numbers the terms, which are the columns of a search's objective vectors."""

from collections.abc import Iterable

import numpy as np

from solvers.chains.arrays.tiers import tiers_of
from solvers.chains.model.situation import Situation
from solvers.chains.objectives import ceilings_of, definitions_of, entries
from solvers.chains.objectives.definition import Definition
from solvers.chains.objectives.steering import BackupLength, Rejections, TierServed
from solvers.compiled import Floats

Definitions = tuple[type[Definition], ...]

# In the order of `kernels.terms`.
_FIRST: Definitions = (
    entries.MaxLinkLoad,
    entries.MaxLinkUtilization,
    entries.MaxLatency,
    entries.Throughput,
    Rejections,
)
# Every job has these terms. They break ties, and save bandwidth in an overloaded network.
_STEERING: Definitions = (
    entries.Latency,
    entries.Hops,
    entries.Instances,
    entries.Servers,
    entries.Bandwidth,
)


class Terms:
    """Numbers the objectives that a search tracks. Each is a term: one column of a vector, always minimised.

    The terms are the job's objectives, those that have limits, and a few that guide the search. With `tiers_as_terms`,
    which the ILP needs, `tiers` has a term for what is served of each tier but the lowest, from the highest down.
    """

    def __init__(
        self, situation: Situation, objectives: Iterable[str], *, tiers_as_terms: bool = False
    ) -> None:
        self.situation = situation
        known = definitions_of(situation.problem)
        ceilings = ceilings_of(situation.problem, known)
        named = [*(known[name] for name in objectives), *ceilings]
        columns = dict.fromkeys([*_FIRST, *named, *_STEERING])
        self.watches_delays = any(entries.MaxLatency in definition.parts() for definition in named)
        self.ceilings = {
            each: max(most, situation.tolerated.limits.get(each.name, 0.0)) for each, most in ceilings.items()
        }
        self.definitions: list[Definition] = [definition(situation) for definition in columns]
        self._numbers = {definition.name: term for term, definition in enumerate(columns)}
        self.named = [self[definition.name] for definition in named]
        of_tiers = _tier_definitions(situation) if tiers_as_terms else []
        self.tiers = range(len(columns), len(columns) + len(of_tiers))
        self.definitions += [definition(situation) for definition in of_tiers]
        if situation.backups:  # last and unnamed, because a custom objective may have any name
            self.definitions.append(BackupLength(situation))

    def __len__(self) -> int:
        return len(self.definitions)

    def __getitem__(self, name: str) -> int:
        return self._numbers[name]

    def weights(self, **by_name: float) -> Floats:
        """Returns a weight vector that is zero except for the named terms."""
        weights = np.zeros(len(self))
        for name, weight in by_name.items():
            weights[self[name]] = weight
        return weights

    def is_whole(self, term: int) -> bool:
        """Tells whether an objective term can only have integer values."""
        parts = self.definitions[term].parts()
        return all(part.unit == "count" and float(factor).is_integer() for part, factor in parts.items())

    def ceiling_on(self, maximum: type[Definition]) -> float | None:
        """Returns the upper bound that the limits imply for a maximum, or None.

        A limit on a combination also bounds each of its parts.
        """
        implied = (
            most / limited.parts()[maximum]
            for limited, most in self.ceilings.items()
            if maximum in limited.parts()
        )
        return min(implied, default=None)

    def is_negated(self, term: int) -> bool:
        """Tells whether a term is a maximised share, and so runs from -1 to 0. No other term goes below 0."""
        return self.definitions[term].sense == "max"


def _tier_definitions(situation: Situation) -> list[type[Definition]]:
    requests = situation.problem.all_requests
    tiers, worths = tiers_of(requests)
    return [
        type(
            "Tier",
            (TierServed,),
            {"worth": {requests[n].id: worths[n] for n in np.flatnonzero(tiers == tier)}},
        )
        for tier in range(tiers.max(), 0, -1)
    ]

"""From the instances that the prices want on average to whole ones, by chance."""

from dataclasses import dataclass

import numpy as np

from solvers.chains.bounds.relaxation import Wanted
from solvers.compiled import Floats, SmallInts

_WANTED_AT_ALL = 0.01
_OFF_THE_CHOSEN = 0.3  # of its worth, for an instance on a server that was not chosen
_NOISE = (0.03, 1.0)  # drawn evenly on a log scale


@dataclass(frozen=True)
class Instances:
    """In the order in which to start them, until each type has its `most`."""

    types: SmallInts
    servers: SmallInts
    most: SmallInts


def round_wanted(wanted: Wanted, random: np.random.Generator) -> Instances:
    """Servers are chosen first, or instances that are each half wanted would be spread over all that are."""
    noise = np.exp(random.uniform(*np.log(_NOISE)))

    def shaken(shares: Floats) -> Floats:
        shares = shares.clip(0, 1)
        return np.asarray(shares + noise * random.normal(size=len(shares)) * np.sqrt(shares * (1 - shares)))

    chosen = np.argsort(-shaken(wanted.servers), kind="stable")[: int(wanted.servers.sum() + random.random())]
    factors = np.full(len(wanted.servers), _OFF_THE_CHOSEN)
    factors[chosen] = 1 / wanted.servers[chosen].clip(_WANTED_AT_ALL)
    counts = (wanted.instances * factors).ravel()
    repeats = np.ceil(counts - _WANTED_AT_ALL).astype(int)
    cells = np.repeat(np.arange(len(counts)), repeats)
    earlier = np.arange(len(cells)) - np.repeat(np.cumsum(repeats) - repeats, repeats)
    types, servers = np.unravel_index(cells, wanted.instances.shape)
    is_chosen = factors[servers] != _OFF_THE_CHOSEN
    keys = shaken((counts[cells] - earlier) * np.where(is_chosen, wanted.servers[servers] ** 0.5, 1))
    order = np.argsort(-keys, kind="stable")
    most = wanted.instances.sum(axis=1) + random.uniform(0.3, 1, len(wanted.instances))
    return Instances(types[order].astype(np.int32), servers[order].astype(np.int32), most.astype(np.int32))

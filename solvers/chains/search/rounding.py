"""Randomised rounding of the relaxation's fractional instance counts."""

from dataclasses import dataclass

import numpy as np

from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.bounds.lagrangian import FractionalSolution
from solvers.compiled import Floats, FloatTable, Ints, SmallInts

_WANTED_AT_ALL = 0.01
_OFF_THE_CHOSEN = 0.3  # of its worth, for an instance on a server that was not chosen
_NOISE = (0.03, 1.0)  # drawn evenly on a log scale
_LAST_PART_COUNTS = 0.3  # from this share of an instance
_MOST_GATHERED = 600  # parts; the time grows with their square


@dataclass(frozen=True)
class Instances:
    """In the order in which to start them, until each type has its `most`."""

    types: SmallInts
    servers: SmallInts
    most: SmallInts


def round_by_rank(fractional: FractionalSolution, random: np.random.Generator) -> Instances:
    """Chooses the servers first, and then the instances. Otherwise half instances would be spread over many servers."""
    noise = _draw_noise(random)

    def shaken(shares: Floats) -> Floats:
        shares = shares.clip(0, 1)
        return np.asarray(shares + noise * random.normal(size=len(shares)) * np.sqrt(shares * (1 - shares)))

    chosen = np.argsort(-shaken(fractional.servers), kind="stable")[
        : int(fractional.servers.sum() + random.random())
    ]
    factors = np.full(len(fractional.servers), _OFF_THE_CHOSEN)
    factors[chosen] = 1 / fractional.servers[chosen].clip(_WANTED_AT_ALL)
    counts = (fractional.instances * factors).ravel()
    repeats = np.ceil(counts - _WANTED_AT_ALL).astype(int)
    cells = np.repeat(np.arange(len(counts)), repeats)
    earlier = np.arange(len(cells)) - np.repeat(np.cumsum(repeats) - repeats, repeats)
    types, servers = np.unravel_index(cells, fractional.instances.shape)
    is_chosen = factors[servers] != _OFF_THE_CHOSEN
    keys = shaken((counts[cells] - earlier) * np.where(is_chosen, fractional.servers[servers] ** 0.5, 1))
    order = np.argsort(-keys, kind="stable")
    most = fractional.instances.sum(axis=1) + random.uniform(0.3, 1, len(fractional.instances))
    return Instances(types[order].astype(np.int32), servers[order].astype(np.int32), most.astype(np.int32))


def round_by_gathering(
    fractional: FractionalSolution, arrays: ProblemArrays, random: np.random.Generator
) -> Instances:
    """Rounds so that each region keeps about its fractional total, which rounding by rank does not ensure."""
    noise = _draw_noise(random)
    factors = np.where(_gathered(fractional.servers, arrays, random, noise), 1.0, _WANTED_AT_ALL)
    shares: FloatTable = fractional.instances * factors / fractional.servers.clip(_WANTED_AT_ALL)
    shares *= (fractional.instances.sum(axis=1) / shares.sum(axis=1).clip(1e-300))[:, None]
    counts = np.array([_gathered(row, arrays, random, noise) for row in shares])
    types, servers = np.unravel_index(np.repeat(np.arange(counts.size), counts.ravel()), counts.shape)
    spare = round_by_rank(fractional, random)  # for those that don't fit
    return Instances(
        np.append(types, spare.types).astype(np.int32),
        np.append(servers, spare.servers).astype(np.int32),
        counts.sum(axis=1).astype(np.int32),
    )


def _draw_noise(random: np.random.Generator) -> float:
    return float(np.exp(random.uniform(*np.log(_NOISE))))


def _gathered(shares: Floats, arrays: ProblemArrays, random: np.random.Generator, noise: float) -> Ints:
    """Whole numbers by server. The smallest part joins its nearest, as in Grafström et al.'s local pivotal method."""
    wholes = (shares + _WANTED_AT_ALL).astype(np.int64)
    servers = np.argsort(wholes - shares, kind="stable")[:_MOST_GATHERED]
    servers = servers[(shares - wholes)[servers] > _WANTED_AT_ALL / 2]
    parts = (shares - wholes)[servers]
    nodes = arrays.supply.node[servers]
    distances = arrays.fastest.least_delay[np.ix_(arrays.fastest.row[nodes], nodes)].clip(max=1e300)
    np.fill_diagonal(distances, np.inf)
    luck = random.lognormal(0, noise, len(parts))
    for _ in range(len(parts) - 1):
        smallest = (parts * luck).argmin()
        nearest = distances[smallest].argmin()
        total = parts[smallest] + parts[nearest]
        gone, left = (nearest, smallest) if total >= 1 else (smallest, nearest)
        wholes[servers[nearest]] += total >= 1
        parts[left] = total % 1
        parts[gone] = distances[:, gone] = np.inf
    wholes[servers[np.isfinite(parts) & (parts > _LAST_PART_COUNTS)]] += 1
    return wholes

"""Rounds the fractional instance counts of the Lagrangian relaxation to whole instances, at random."""

from dataclasses import dataclass

import numpy as np

from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.bounds.lagrangian import FractionalSolution
from solvers.compiled import Floats, FloatTable, Ints, SmallInts

_NEGLIGIBLE = 0.01
_UNCHOSEN_FACTOR = 0.3  # the factor on a fractional instance on a server that was not chosen
_NOISE = (0.03, 1.0)  # drawn evenly on a log scale
_ROUND_UP_FROM = 0.3  # the last remaining fraction is rounded up if it is above this
_MOST_FRACTIONS = 600  # the rounding time is quadratic in the number of fractions


@dataclass(frozen=True)
class Instances:
    """The instances to start, in order. A VNF type's instances are skipped once it has as many as `most` allows."""

    types: SmallInts
    servers: SmallInts
    most: SmallInts


def round_by_rank(fractional: FractionalSolution, random: np.random.Generator) -> Instances:
    """Rounds up the largest fractions, with noise.

    It chooses the servers first and then the instances, as half instances would otherwise be spread over many servers.
    """
    noise = _draw_noise(random)

    def with_noise(shares: Floats) -> Floats:
        shares = shares.clip(0, 1)
        return np.asarray(shares + noise * random.normal(size=len(shares)) * np.sqrt(shares * (1 - shares)))

    chosen = np.argsort(-with_noise(fractional.servers), kind="stable")[
        : int(fractional.servers.sum() + random.random())
    ]
    factors = np.full(len(fractional.servers), _UNCHOSEN_FACTOR)
    factors[chosen] = 1 / fractional.servers[chosen].clip(_NEGLIGIBLE)
    counts = (fractional.instances * factors).ravel()
    repeats = np.ceil(counts - _NEGLIGIBLE).astype(int)
    cells = np.repeat(np.arange(len(counts)), repeats)
    earlier = np.arange(len(cells)) - np.repeat(np.cumsum(repeats) - repeats, repeats)
    types, servers = np.unravel_index(cells, fractional.instances.shape)
    is_chosen = factors[servers] != _UNCHOSEN_FACTOR
    keys = with_noise((counts[cells] - earlier) * np.where(is_chosen, fractional.servers[servers] ** 0.5, 1))
    order = np.argsort(-keys, kind="stable")
    most = fractional.instances.sum(axis=1) + random.uniform(0.3, 1, len(fractional.instances))
    return Instances(types[order].astype(np.int32), servers[order].astype(np.int32), most.astype(np.int32))


def round_by_proximity(
    fractional: FractionalSolution, arrays: ProblemArrays, random: np.random.Generator
) -> Instances:
    """Rounds so that each region keeps about its fractional total, which rounding by rank does not ensure."""
    noise = _draw_noise(random)
    factors = np.where(_local_pivotal(fractional.servers, arrays, random, noise), 1.0, _NEGLIGIBLE)
    shares: FloatTable = fractional.instances * factors / fractional.servers.clip(_NEGLIGIBLE)
    shares *= (fractional.instances.sum(axis=1) / shares.sum(axis=1).clip(1e-300))[:, None]
    counts = np.array([_local_pivotal(row, arrays, random, noise) for row in shares])
    types, servers = np.unravel_index(np.repeat(np.arange(counts.size), counts.ravel()), counts.shape)
    spare = round_by_rank(fractional, random)  # replacements for instances that do not fit
    return Instances(
        np.append(types, spare.types).astype(np.int32),
        np.append(servers, spare.servers).astype(np.int32),
        counts.sum(axis=1).astype(np.int32),
    )


def _draw_noise(random: np.random.Generator) -> float:
    return float(np.exp(random.uniform(*np.log(_NOISE))))


def _local_pivotal(shares: Floats, arrays: ProblemArrays, random: np.random.Generator, noise: float) -> Ints:
    """Rounds a fraction for each server to a whole number, by Grafström et al.'s local pivotal method.

    The smallest fraction is repeatedly added to that of its nearest server.
    """
    wholes = (shares + _NEGLIGIBLE).astype(np.int64)
    servers = np.argsort(wholes - shares, kind="stable")[:_MOST_FRACTIONS]
    servers = servers[(shares - wholes)[servers] > _NEGLIGIBLE / 2]
    parts = (shares - wholes)[servers]
    nodes = arrays.supply.node[servers]
    distances = arrays.fastest.least_delay[np.ix_(arrays.fastest.row[nodes], nodes)].clip(max=1e300)
    np.fill_diagonal(distances, np.inf)
    noise_factors = random.lognormal(0, noise, len(parts))
    for _ in range(len(parts) - 1):
        smallest = (parts * noise_factors).argmin()
        nearest = distances[smallest].argmin()
        total = parts[smallest] + parts[nearest]
        gone, left = (nearest, smallest) if total >= 1 else (smallest, nearest)
        wholes[servers[nearest]] += total >= 1
        parts[left] = total % 1
        parts[gone] = distances[:, gone] = np.inf
    wholes[servers[np.isfinite(parts) & (parts > _ROUND_UP_FROM)]] += 1
    return wholes

"""Searches for the set of servers to switch on, where each has a fixed cost and the relaxation uses several in part.

Any multipliers give a bound for every set of servers at once. So thousands of sets are drawn, and the relaxation is
solved for the one with the least bound. Its multipliers raise the bounds of the others, as cuts do in Benders'
decomposition.
"""

import numpy as np

from solvers.chains.arrays.problem import ProblemArrays
from solvers.chains.bounds.counting import LowerBounds
from solvers.chains.bounds.lagrangian import FractionalSolution, LagrangianBound, SetBound
from solvers.compiled import Bools, BoolTable, Floats


class _Tuning:
    numbers = 400_000  # sets times servers, in one draw
    most_drawn = 4000
    most_seen = 200_000
    least_noise = 0.02  # so that a server which the relaxation does not use has a chance
    noise_growth = 1.5  # the factor on the noise for each consecutive draw that found nothing
    fruitless_draws = 12
    noise = (0.2, 1.2)
    noise_near_best = (0.2, 0.5)
    pull_towards_best = 0.55
    parents = 3


class ServerSets:
    """Draws sets of servers and bounds them.

    The relaxation must have nearly converged, for placements that route every request.
    """

    def __init__(
        self, arrays: ProblemArrays, lower_bounds: LowerBounds, relaxation: LagrangianBound, seed: int
    ) -> None:
        self._relaxation = relaxation
        self._random = np.random.default_rng(seed)
        self._nodes = arrays.supply.node
        needs = lower_bounds.instances @ arrays.supply.takes
        self._offers = (arrays.supply.offers[:, needs > 0] / needs[needs > 0]).clip(max=1)
        self._is_free = ~relaxation.has_fixed_cost
        self._shares = relaxation.fractional.servers.clip(0, 1)
        self._bounds = [relaxation.bound_sets()]
        self._bounded: dict[bytes, float] = {}
        self._pool: BoolTable = np.zeros((0, arrays.servers), np.bool_)
        self._least = np.zeros(0)
        self._fruitless_draws = 0
        self._seen: set[bytes] = set()
        self._size = max(8, min(_Tuning.most_drawn, _Tuning.numbers // arrays.servers))

    @property
    def is_exhausted(self) -> bool:
        return self._fruitless_draws >= _Tuning.fruitless_draws

    def bound_next(self, score: float) -> tuple[FractionalSolution, float] | None:
        """Returns the best new set's fractional solution and bound, or None if no set may beat `score`."""
        self._add(self._draw(self._shares, _Tuning.noise))
        for key in sorted(self._bounded, key=self._bounded.__getitem__)[: _Tuning.parents]:
            near = self._shares + _Tuning.pull_towards_best * (np.frombuffer(key, np.bool_) - self._shares)
            self._add(self._draw(near, _Tuning.noise_near_best))
        kept = np.argsort(self._least, kind="stable")[: self._size]
        self._pool, self._least = self._pool[kept], self._least[kept]
        for servers, least in zip(self._pool, self._least, strict=True):
            if least >= score:
                break
            if servers.tobytes() not in self._bounded:
                self._fruitless_draws //= 2
                return self._relax(servers, score)
        self._fruitless_draws += 1
        return None

    def _relax(self, servers: Bools, score: float) -> tuple[FractionalSolution, float]:
        fractional, bound = self._relaxation.solve_for_set(servers, score)
        self._bounds.append(bound)
        self._least = np.maximum(self._least, self._least_by([bound], self._pool))
        least = self._bounded[servers.tobytes()] = float(self._least_by(self._bounds, servers[None])[0])
        others = (self._pool != servers).any(axis=1)
        self._pool, self._least = self._pool[others], self._least[others]
        return fractional, least

    def _draw(self, shares: Floats, noises: tuple[float, float]) -> BoolTable:
        """Draws sets of the servers that the relaxation uses most, with noise.

        Each has room for the instances needed.
        """
        size = (
            self._size // (1 + len(self._bounds) // 64) // (1 + min(len(self._bounded), _Tuning.parents)) + 1
        )
        spread = np.sqrt(shares * (1 - shares)) + min(
            0.5, _Tuning.least_noise * _Tuning.noise_growth**self._fruitless_draws
        )
        noise = self._random.uniform(*noises, (size, 1)) * self._random.normal(size=(size, len(shares)))
        keys = np.where(self._is_free, np.inf, shares + noise * spread)
        order = np.argsort(-keys, axis=1, kind="stable")
        fewest = np.zeros(size, int)
        for offers in self._offers.T:
            fewest = np.maximum(fewest, 1 + (np.cumsum(offers[order], axis=1) < 1 - 1e-9).sum(axis=1))
        used = np.where(self._random.random(size) < 0.5, (keys > 0.5).sum(axis=1), self._is_free.sum())
        sets = np.zeros(keys.shape, np.bool_)
        np.put_along_axis(
            sets, order, np.arange(len(shares)) < np.maximum(fewest, used)[:, None].clip(1), axis=1
        )
        return sets

    def _add(self, sets: BoolTable) -> None:
        rows = {row.tobytes(): at for at, row in enumerate(np.packbits(sets, axis=1))}
        sets = sets[[at for key, at in rows.items() if key not in self._seen]]
        self._seen.update(rows if len(self._seen) < _Tuning.most_seen else ())
        self._pool = np.concatenate([self._pool, sets])
        self._least = np.concatenate([self._least, self._least_by(self._bounds, sets)])

    def _least_by(self, bounds: list[SetBound], sets: BoolTable) -> Floats:
        least = sets @ np.array([bound.of_servers for bound in bounds]).T + [
            bound.constant for bound in bounds
        ]
        of_sites = np.array([bound.of_sites for bound in bounds]).T
        if of_sites.any():
            sites = np.zeros((len(sets), len(of_sites)))
            rows, servers = np.nonzero(sets)
            sites[rows, self._nodes[servers]] = 1.0
            least += sites @ of_sites
        return np.asarray(least.max(axis=1))

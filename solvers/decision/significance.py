"""Whether differences between algorithms are more than the luck of the seeds. In every sample, less is better."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from solvers.decision.report import Report

Samples = Mapping[str, Mapping[int, float]]  # by label, then by seed


class Friedman(Report):
    """Whether any label differs from the rest, on the seeds that all of them ran."""

    statistic: float
    p_value: float
    seeds: int
    mean_ranks: dict[str, float]
    """By label; 1 is the best."""


class PairTest(Report):
    """Wilcoxon's two-sided rank-sum test of two labels."""

    first: str
    second: str
    p_value: float
    p_holm: float
    """Adjusted by Holm's method for all the pairs of this indicator."""
    a12: float
    """Vargha and Delaney's effect size: the chance that a run of `first` beats one of `second`, a tie being half."""


class Significance(Report):
    """The tests of one indicator."""

    friedman: Friedman | None
    """Null with fewer than three labels, or fewer than two seeds that they share."""
    pairs: list[PairTest]


def significance(samples: Samples) -> Significance:
    pairs = list(combinations(samples, 2))
    tests = [_rank_sum(list(samples[a].values()), list(samples[b].values())) for a, b in pairs]
    adjusted = holm([p_value for p_value, _ in tests])
    return Significance(
        friedman=_friedman(samples),
        pairs=[
            PairTest(first=first, second=second, p_value=p_value, p_holm=p_holm, a12=a12)
            for (first, second), (p_value, a12), p_holm in zip(pairs, tests, adjusted, strict=True)
        ],
    )


def holm(p_values: Sequence[float]) -> list[float]:
    """Adjusted so that the chance of any false finding among them is within the level that they are held to."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return [min(1.0, p_value) for p_value in adjusted.tolist()]


def _rank_sum(first: Sequence[float], second: Sequence[float]) -> tuple[float, float]:
    """The p-value and A12."""
    from scipy.stats import mannwhitneyu

    if len({*first, *second}) == 1:
        return 1.0, 0.5
    wins, p_value = mannwhitneyu(second, first)
    return float(p_value), float(wins) / (len(first) * len(second))


def _friedman(samples: Samples) -> Friedman | None:
    from scipy.stats import friedmanchisquare, rankdata

    seeds = sorted(set.intersection(*map(set, samples.values())))
    if len(samples) < 3 or len(seeds) < 2:
        return None
    table = np.array([[sample[seed] for seed in seeds] for sample in samples.values()])
    statistic, p_value = friedmanchisquare(*table) if np.ptp(table, axis=0).any() else (0.0, 1.0)
    mean_ranks = dict(zip(samples, rankdata(table, axis=0).mean(axis=1), strict=True))
    return Friedman(statistic=statistic, p_value=p_value, seeds=len(seeds), mean_ranks=mean_ranks)

"""Tests whether the differences between algorithms are statistically significant. In every sample, less is better."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from solvers.decision.report import Report

Samples = Mapping[str, Mapping[int, float]]  # by label, then by seed


class Friedman(Report):
    """Friedman's test of whether any label differs from the others, on the seeds that all labels ran."""

    statistic: float
    p_value: float
    seeds: int
    mean_ranks: dict[str, float]
    """The mean rank of each label, where 1 is the best."""


class PairTest(Report):
    """Wilcoxon's two-sided rank-sum test of two labels."""

    first: str
    second: str
    p_value: float
    p_holm: float
    """The p-value, adjusted by Holm's method for all pairs of labels under this indicator."""
    a12: float
    """Vargha and Delaney's effect size: the chance that a run of `first` beats one of `second`, a tie being half."""


class Significance(Report):
    """The significance tests of one quality indicator."""

    friedman: Friedman | None
    """Friedman's test. It is null with fewer than three labels, or fewer than two seeds that all of them share."""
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
    """Adjusts p-values by Holm's method, which bounds the probability of any false finding among them."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return [min(1.0, p_value) for p_value in adjusted.tolist()]


def _rank_sum(first: Sequence[float], second: Sequence[float]) -> tuple[float, float]:
    """Returns the p-value of Wilcoxon's rank-sum test, and Vargha and Delaney's effect size A12."""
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

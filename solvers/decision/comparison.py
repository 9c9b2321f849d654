"""Compares runs on one problem: quality indicators for each, their means by label, and tests between labels."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean

from solvers.decision.indicators import Indicators, JointFront
from solvers.decision.report import Report
from solvers.decision.significance import Significance, significance
from solvers.decision.table import Rows, as_table, signs
from solvers.search.front import Objective
from solvers.validation import FieldError, pointer_to, refuse

MAXIMISED = frozenset({"hypervolume"})
_DECIMALS = 10  # rank tests would take rounding noise for a win


@dataclass(frozen=True)
class Run:
    """The front of one run. Runs with the same `label` are repeats of one algorithm, each with its own seed."""

    label: str
    seed: int
    values: Rows
    weighted_sum_index: float | None = None


class ScoredRun(Report):
    label: str
    seed: int
    front_size: int
    indicators: Indicators


class LabelSummary(Report):
    label: str
    runs: int
    mean: Indicators
    """The mean of each indicator over the label's runs. It is null if the indicator is null for any of them."""


class Comparison(Report):
    objectives: list[str]
    joint_front_size: int
    """The number of distinct points, from all runs, that no other point dominates."""
    runs: list[ScoredRun]
    """The indicators of each run, in the order given."""
    summary: list[LabelSummary]
    statistics: dict[str, Significance]
    """The tests of each indicator for which at least two labels have values from at least two seeds."""


def compare(objectives: Sequence[Objective], runs: Sequence[Run]) -> Comparison:
    """Compares the fronts of several runs by quality indicators and significance tests.

    Raises InputError, with pointers into `runs`, if there are no runs or a label has the same seed twice.
    """
    refuse(_run_errors(runs))
    fronts = [as_table(objectives, run.values) * signs(objectives) for run in runs]
    joint = JointFront(fronts)
    scored = [
        ScoredRun(
            label=run.label,
            seed=run.seed,
            front_size=len(costs),
            indicators=joint.indicators(costs).model_copy(
                update={"weighted_sum_index": run.weighted_sum_index}
            ),
        )
        for run, costs in zip(runs, fronts, strict=True)
    ]
    by_label: dict[str, list[ScoredRun]] = defaultdict(list)
    for run in scored:
        by_label[run.label].append(run)
    return Comparison(
        objectives=[objective.name for objective in objectives],
        joint_front_size=len(joint.points),
        runs=scored,
        summary=[
            LabelSummary(label=label, runs=len(own), mean=_mean(own)) for label, own in by_label.items()
        ],
        statistics=dict(_statistics(by_label)),
    )


def _run_errors(runs: Sequence[Run]) -> Iterator[FieldError]:
    if not runs:
        yield FieldError("", "must not be empty")
    first_use: dict[tuple[str, int], int] = {}
    for index, run in enumerate(runs):
        if (first := first_use.setdefault((run.label, run.seed), index)) != index:
            detail = f"item {first} is also {run.label!r} with the seed {run.seed}; repeats need seeds of their own"
            yield FieldError(pointer_to(index), detail)


def _by_seed(runs: Sequence[ScoredRun], indicator: str) -> dict[int, float]:
    """Returns an indicator's value for each seed, or nothing if any run lacks it, as the rest would be biased."""
    values = {run.seed: getattr(run.indicators, indicator) for run in runs}
    return {} if None in values.values() else values


def _mean(runs: Sequence[ScoredRun]) -> Indicators:
    samples = {name: _by_seed(runs, name).values() for name in Indicators.model_fields}
    return Indicators.model_validate({name: fmean(own) if own else None for name, own in samples.items()})


def _statistics(by_label: dict[str, list[ScoredRun]]) -> Iterator[tuple[str, Significance]]:
    for name in Indicators.model_fields:
        sign = -1 if name in MAXIMISED else 1
        samples = {
            label: {seed: round(sign * value, _DECIMALS) for seed, value in values.items()}
            for label, runs in by_label.items()
            if len(values := _by_seed(runs, name)) > 1
        }
        if len(samples) > 1:
            yield name, significance(samples)

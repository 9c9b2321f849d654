"""Compares runs on one problem: indicators for each, their means by label, and tests between labels."""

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
    """One front. Runs with the same `label` are repeats of one algorithm, each with its own seed."""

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
    """An indicator is null if it is null for any of the runs."""


class Comparison(Report):
    objectives: list[str]
    joint_front_size: int
    """The number of different points that no run beats."""
    runs: list[ScoredRun]
    """In the order given."""
    summary: list[LabelSummary]
    statistics: dict[str, Significance]
    """By indicator, between the labels that have it for two seeds or more; absent unless there are two such."""


def compare(objectives: Sequence[Objective], runs: Sequence[Run]) -> Comparison:
    """Raises InputError, with pointers into `runs`, if there are none or a label has a seed twice."""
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
    """Empty if any run lacks the indicator, as the others alone would flatter the label."""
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

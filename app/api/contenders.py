"""Who competes in a comparison: jobs that differ only in their seed are one contender's repeats."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Row

from app.api.common.schemas import Output
from app.api.jobs import AnyOptions
from app.kinds import KINDS


class Contender(Output):
    """One way to search, and its runs."""

    label: str
    """The algorithm, with the options that tell it from other contenders of that algorithm."""
    solver: AnyOptions
    """What its jobs share; the seed is null."""
    job_ids: list[str]


def contenders_among(jobs: Sequence[Row[Any]]) -> list[Contender]:
    """The jobs have one kind, and the same objectives in any order."""
    shared = {"seed": None, "objectives": jobs[0].solver["objectives"]}
    setups = [KINDS[job.kind].parse_options(job.solver | shared).model_dump() for job in jobs]
    distinct = [setup for index, setup in enumerate(setups) if setup not in setups[:index]]
    return [
        Contender(
            label=_label(setup, distinct),
            solver=KINDS[jobs[0].kind].parse_options(setup),
            job_ids=[job.id for job, own in zip(jobs, setups, strict=True) if own == setup],
        )
        for setup in distinct
    ]


def _label(setup: dict[str, Any], all_setups: list[dict[str, Any]]) -> str:
    rivals = [other for other in all_setups if other["algorithm"] == setup["algorithm"]]
    telling = [
        f"{name}={value}"
        for name, value in setup.items()
        if value is not None and any(other[name] != value for other in rivals)
    ]
    return " ".join([setup["algorithm"], *telling])

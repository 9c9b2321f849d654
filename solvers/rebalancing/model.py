"""Defines what a rebalancing is given, and the plan that it returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated

from pydantic import Field

from solvers.chains.model.amounts import Amount, Count
from solvers.chains.model.changes import Changes
from solvers.chains.model.placement import PartReference, Placement
from solvers.chains.model.problem import Problem, Topology
from solvers.chains.model.running import Reserved, Unavailable
from solvers.search.front import StopReason
from solvers.search.options import DEFAULT_TIME_LIMIT_S
from solvers.validation import Id, Model


@dataclass(frozen=True)
class RunningDeployment:
    """A placement that runs, and its problem. The problem's `topology`, `reserved` and `previous` are not read."""

    lineage_id: str
    problem: Problem
    placement: Placement
    pending: Reserved | None = None
    """What a change to this deployment holds until it is confirmed. Such a deployment is not moved."""


@dataclass(frozen=True)
class RebalancingProblem:
    """A topology and all that runs on it."""

    topology: Topology
    deployments: list[RunningDeployment]
    closed: Unavailable = field(default_factory=Unavailable)
    """Parts that get no new work, but need not be emptied."""
    arriving: Sequence[Reserved] = ()
    """What is held for deployments that are about to move here from another topology."""

    @property
    def pending(self) -> list[Reserved]:
        """Returns the capacity that is reserved for pending changes and for `arriving` placements."""
        return [*filter(None, (each.pending for each in self.deployments)), *self.arriving]


class RebalancingOptions(Model):
    """What a rebalancing is to achieve. Give `weights`, `drain` or both."""

    weights: dict[Id, Amount] | None = None
    """The objectives to improve over the whole topology, such as `{"power": 1}`. Each counts by its relative change."""
    drain: Unavailable | None = None
    """The parts to empty, which comes before the `weights`. They get no new work until the rebalancing is deleted."""
    max_migrations: Count | None = None
    """The most `migrations` in all steps together. Moving an instance counts once for each step that it runs."""
    time_limit_s: Annotated[float, Field(gt=0, le=1e7)] = DEFAULT_TIME_LIMIT_S
    """The time limit of the search in seconds."""


class RebalancingStep(Model):
    """A change to one deployment that fits beside all that runs when the earlier steps are done."""

    lineage_id: str
    changes: Changes
    """Each instance in `start` replaces the one at the same position in `stop`. Nothing is withdrawn."""


class Stuck(PartReference):
    """A request, a part of one or a network service that can't leave the drained parts."""

    lineage_id: str
    detail: str
    """A sentence that says what is lacking."""


class RebalancingPlan(Model):
    """The steps of a rebalancing, and what they achieve."""

    before: dict[str, float]
    """The value of each objective over the whole topology, as if all deployments were one."""
    after: dict[str, float]
    """The values after the last step, with the `migrations` and `reassignments` of all steps together."""
    steps: list[RebalancingStep]
    stuck: list[Stuck]
    stop_reason: StopReason
    evaluations: int

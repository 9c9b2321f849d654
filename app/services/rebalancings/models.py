"""A rebalancing as the API shows it."""

from typing import Literal

from pydantic import Field

from app.services.deployments.models import Deployment
from app.services.jobs.status import JobError, JobProgress
from app.services.schemas import Stored
from solvers.rebalancing import RebalancingOptions, RebalancingStep, Stuck

RebalancingStatus = Literal["planning", "ready", "running", "done", "stale", "failed"]


class RebalancingSummary(RebalancingOptions, Stored):
    topology_id: str
    status: RebalancingStatus
    """`stale` means that the next step no longer fits. The steps that were confirmed stay as they are."""
    progress: JobProgress
    """The progress of the search."""
    stop_reason: str | None = None
    """Why the search ended: `time_limit`, `no_gain` or `cancelled`."""
    error: JobError | None = None
    """Why the search has `failed`, or with the code `stale_step` why the rebalancing is `stale`."""
    before: dict[str, float] | None = None
    """The value of each objective over the whole topology, when the search began."""
    after: dict[str, float] | None = None
    """The values after the last step, with the `migrations` and `reassignments` of all steps together."""
    step_count: int | None = None
    steps_done: int = 0
    """How many of the steps are confirmed."""


class RebalancingState(RebalancingSummary):
    """The fields of a rebalancing, except its steps."""

    stuck: list[Stuck] = Field(default_factory=list)
    """What is still on a drained part after the last step. It keeps running there."""
    pending: Deployment | None = None
    """The held deployment of the present step. Carry out its `changes`, and then advance."""


class Rebalancing(RebalancingState):
    """A plan that improves or drains all deployments of a topology, and how far it has been carried out."""

    steps: list[RebalancingStep] = Field(default_factory=list)
    """All steps in their order, including those that are done."""

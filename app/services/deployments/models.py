"""The request that creates a deployment, and the deployment as the API shows it."""

from typing import Any, Self

from pydantic import Field, model_validator

from app.kinds import chains
from app.kinds.problem_input import ProblemInput
from app.services.schemas import Output, Stored
from app.store.tables import DeploymentStatus
from solvers.chains import Placement, RunningPlacement
from solvers.chains.model.changes import Changes
from solvers.chains.model.running import Reserved
from solvers.decision import Preferences
from solvers.search.notice import Notice
from solvers.validation import FieldError, Id, InputError, Model, Text

NOTHING_TO_HOLD = FieldError("/hold", "is for a re-plan, and this plan replaces no deployment")


class Adoption(ProblemInput):
    """A problem on a stored topology, with the placement that runs. It needs no requests."""

    placement: RunningPlacement


class DeploymentRequest(Model):
    """A selection to reserve, a plan to make and reserve, or something that runs and is to be reserved."""

    selection_id: Id | None = None
    """A selection from a job on a stored topology. Give this, `plan` or `adopt`."""
    plan: chains.JobRequest | None = None
    """The job to run, on a stored topology. It has the priority `urgent`.

    The search takes at most 1 s, unless `solver` sets a budget. It never takes more than 30 s.
    """
    adopt: Adoption | None = None
    """What already runs. Its instances keep their ids, and the deployment's `changes` are empty."""
    name: Text | None = None
    """A name for people to read. By default it is that of the replaced deployment, or else that of the `plan`."""
    selection: Preferences | None = None
    """With `plan`: the preferences for picking from the front. A plan without weights searches with these."""
    partial: bool = False
    """With `plan`: deploy the requests that fit, instead of refusing the call with `does_not_fit`."""
    hold: bool = False
    """For a re-plan: keep the old deployment active, and this one pending beside it until it is confirmed."""
    once: bool = False
    """Refuse the call if its workload is reserved already. It can't be given with `plan`.

    For a `selection_id` that is so while a deployment from its job, from a variant of that job, or from a re-plan of
    one exists. For `adopt` it is so if a deployment has an instance with the same id, type and server.
    """

    @classmethod
    def screen(cls, data: dict[str, Any]) -> None:
        is_misspelt = not data.keys() <= cls.model_fields.keys()  # the unknown-field error is clearer
        if (
            not is_misspelt
            and sum(data.get(name) is not None for name in ("selection_id", "plan", "adopt")) != 1
        ):
            raise InputError([FieldError("/selection_id", "give either 'selection_id' or 'plan' or 'adopt'")])
        for name in (name for name in ("plan", "adopt") if isinstance(data.get(name), dict)):
            try:
                ProblemInput.screen(data[name])
            except InputError as refusal:
                raise refusal.under(f"/{name}") from None

    @model_validator(mode="after")
    def _has_a_plan_for_its_options(self) -> Self:
        if self.plan is None and (self.selection or self.partial):
            raise ValueError("'selection' and 'partial' are for a call with 'plan'")
        if self.once and self.plan:
            raise ValueError(
                "'once' is for 'selection_id' and 'adopt'; with 'plan', send an Idempotency-Key instead"
            )
        if self.adopt and self.hold:
            raise ValueError("'hold' is for a re-plan, and what is adopted replaces no deployment")
        return self


class DeploymentSummary(Stored):
    name: str | None = None
    topology_id: str
    job_id: str
    selection_id: str
    replaces: str | None
    """The deployment that this one replaced, or will replace once it is confirmed."""
    lineage_id: str
    """The id of the first deployment in this series of re-plans. Exported names are derived from it."""
    status: DeploymentStatus = "active"
    """A deployment that was created with `hold` is `pending` until it is confirmed."""


class DeploymentHeader(DeploymentSummary):
    """The fields of a deployment, except its placement and its changes."""

    reserved: Reserved
    """The capacity that this deployment holds. A pending one holds only what it needs on top of the active one."""
    warnings: list[Notice] = Field(default_factory=list)
    """The deployment's warnings.

    `traffic_withdrawn`, `backup_lost`, `violation_tolerated` and `change_not_made` date from its creation.
    `unshared_costs` is computed at each call, and appears if the deployments that shared its fixed costs are gone.
    """


class Rollout(Output):
    placement: Placement
    changes: Changes
    """The changes from the replaced deployment, or from an empty network, in make-before-break order."""


class Deployment(DeploymentHeader, Rollout):
    """A placement whose resources and bandwidth are reserved."""

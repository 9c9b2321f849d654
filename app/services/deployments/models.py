"""The request that creates a deployment, and the deployment as the API shows it."""

from typing import Any, Self

from pydantic import Field, model_validator

from app.exports.changes import Changes
from app.kinds import chains
from app.services.schemas import Output, Stored
from app.store.tables import DeploymentStatus
from solvers.chains import Placement
from solvers.chains.model.running import Reserved
from solvers.decision import Preferences
from solvers.search.notice import Notice
from solvers.validation import FieldError, Id, InputError, Model

NOTHING_TO_HOLD = FieldError("/hold", "is for a re-plan, and this plan replaces no deployment")


class DeploymentRequest(Model):
    """A selection to reserve, or a plan to make and reserve."""

    selection_id: Id | None = None
    """A selection from a job on a stored topology. Give this or `plan`."""
    plan: chains.JobRequest | None = None
    """The job to run, on a stored topology. It has the priority `urgent`.

    The search takes at most 1 s, unless `solver` sets a budget. It never takes more than 30 s.
    """
    selection: Preferences | None = None
    """With `plan`: the preferences for picking from the front. A plan without weights searches with these."""
    partial: bool = False
    """With `plan`: deploy the requests that fit, instead of refusing the call with `does_not_fit`."""
    hold: bool = False
    """For a re-plan: keep the old deployment active, and this one pending beside it until it is confirmed."""

    @classmethod
    def screen(cls, data: dict[str, Any]) -> None:
        is_misspelt = not data.keys() <= cls.model_fields.keys()  # the unknown-field error is clearer
        if not is_misspelt and (data.get("selection_id") is None) == (data.get("plan") is None):
            raise InputError([FieldError("/selection_id", "give either 'selection_id' or 'plan'")])
        if isinstance(data.get("plan"), dict):
            try:
                chains.JobRequest.screen(data["plan"])
            except InputError as refusal:
                raise refusal.under("/plan") from None

    @model_validator(mode="after")
    def _has_a_plan_for_its_options(self) -> Self:
        if self.plan is None and (self.selection or self.partial):
            raise ValueError("'selection' and 'partial' are for a call with 'plan'")
        return self


class DeploymentSummary(Stored):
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

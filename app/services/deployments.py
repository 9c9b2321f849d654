"""Deployments: selections that hold their capacity until they are released or replaced."""

from collections.abc import Mapping
from functools import partial
from typing import Any, Self

from pydantic import Field, model_validator
from sqlalchemy import Connection, Row
from sqlalchemy.exc import IntegrityError

from app.kinds import chains
from app.services.books import reserved_on
from app.services.context import Context
from app.services.creating import IdempotencyKey, Insert, create_once
from app.services.errors import ConflictError, NotFoundError, ParameterError
from app.services.jobs import find_job
from app.services.reserving import RevisedMeanwhileError, refuse_if_pending, reserve
from app.services.rollouts import Rollout, prepare_rollout
from app.services.schemas import Json, Stored
from app.services.shared_costs import SharedCost, unshared_warnings
from app.store import deployments, documents, lineages, selections, tables
from app.store.pages import Rows, Window
from app.store.tables import DeploymentStatus
from solvers.chains.model.running import Reserved
from solvers.decision import Preferences
from solvers.search.notice import Notice
from solvers.validation import FieldError, Id, InputError, Model

NOTHING_TO_HOLD = FieldError("/hold", "is for a re-plan, and this plan replaces no deployment")
_MOST_REVISIONS_MEANWHILE = 5


class DeploymentRequest(Model):
    """A selection to reserve, or a plan to make and reserve."""

    selection_id: Id | None = None
    """A selection from a job on a stored topology. Give this or `plan`."""
    plan: chains.JobRequest | None = None
    """A job on a stored topology. It is urgent, and searches for a second at most unless it asks for up to 30."""
    selection: Preferences | None = None
    """With `plan`: how to pick from its front. Its weights steer the search too, if the plan has none."""
    partial: bool = False
    """With `plan`: deploy what fits, where the call would be refused with `does_not_fit`."""
    hold: bool = False
    """For a re-plan: keep the old deployment active, and this one pending beside it until it is confirmed."""

    @classmethod
    def screen(cls, data: dict[str, Any]) -> None:
        is_misspelt = not data.keys() <= cls.model_fields.keys()  # which has the better message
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
    """The deployment that this one took the place of, or will once it is confirmed."""
    lineage_id: str
    """The id of the first deployment in its line of re-plans. Exported names derive from it."""
    status: DeploymentStatus = "active"
    """`pending` from a call with `hold` until it is confirmed."""


class _Holding(DeploymentSummary):
    reserved: Reserved
    """What this deployment holds. While it is pending, that is what it needs on top of the active one."""
    warnings: list[Notice] = Field(default_factory=list)
    """What making it did: `traffic_withdrawn`, `backup_lost`, `violation_tolerated` and `change_not_made`.
    And as of this call, `unshared_costs`: its plan left fixed costs to deployments that no longer bear them."""


class Deployment(_Holding, Rollout):
    """A placement whose resources and bandwidth are reserved."""


def create_deployment(
    context: Context, request: DeploymentRequest, *, key: IdempotencyKey | None = None
) -> Deployment:
    """From a `selection_id`."""
    prepare = partial(_prepare, context, request.selection_id or "", hold=request.hold)
    revisions = 0
    while True:
        try:
            return get_deployment(
                context, create_once(context.engine, tables.deployments, prepare, request, key)
            )
        except RevisedMeanwhileError:
            if (revisions := revisions + 1) > _MOST_REVISIONS_MEANWHILE:
                raise


def _prepare(context: Context, selection_id: str, *, hold: bool) -> Insert:
    missing = InputError([FieldError("/selection_id", f"there is no selection {selection_id!r}")])
    with context.engine.connect() as connection:
        selection = selections.get_selection(connection, selection_id)
    if selection is None:
        raise missing
    job = find_job(context, selection.job_id)
    if job.kind != chains.KIND.name:
        raise ConflictError(
            "not_deployable", f"only placements of chains are deployed, and this is a {job.kind} job"
        )
    if job.topology_id is None:
        detail = "the job had its topology inline; store it, and plan again with `topology_id`"
        raise ConflictError("no_stored_topology", detail)
    if hold and job.replaces is None:
        raise InputError([NOTHING_TO_HOLD])
    prepared = prepare_rollout(context, job, selection.solution_id, hold=hold)

    def insert(connection: Connection) -> str:
        try:
            return str(reserve(connection, job, selection_id, prepared)["id"])
        except IntegrityError:  # the job was deleted meanwhile
            raise missing from None

    return insert


def list_deployments(context: Context, window: Window, topology_id: str | None = None) -> Rows:
    with context.engine.connect() as connection:
        if topology_id is not None and not documents.document_size(
            connection, tables.topologies, topology_id
        ):
            raise ParameterError("topology_id", f"there is no topology {topology_id!r}")
        return deployments.list_deployments(connection, window, topology_id)


def get_deployment(context: Context, deployment_id: str) -> Deployment:
    return show_deployment(context, find_deployment(context, deployment_id)._asdict())


def show_deployment(context: Context, row: Mapping[str, Any]) -> Deployment:
    return Deployment(**dict(_holding(context, row)), **dict(Rollout.model_validate_json(row["content"])))


def new_deployment_json(context: Context, row: Mapping[str, Any]) -> Json:
    """A `Deployment`, for a row that was just written. Its placement is JSON already, and may be large."""
    holding = _holding(context, row)
    return Json(f"{holding.model_dump_json()[:-1]},{row['content'][1:]}".encode(), row["id"])


def _holding(context: Context, row: Mapping[str, Any]) -> _Holding:
    warnings = [Notice(**each) for each in row["warnings"] or ()]
    if row["shared_costs"]:
        with context.engine.connect() as connection:
            held = reserved_on(connection, row["topology_id"], but=row["id"])
        warnings += unshared_warnings([SharedCost(**each) for each in row["shared_costs"]], held)
    return _Holding(**{**row, "warnings": warnings}, reserved=Reserved.model_validate_json(row["claim"]))


def find_deployment(context: Context, deployment_id: str) -> Row[Any]:
    with context.engine.connect() as connection:
        row = deployments.get_deployment(connection, deployment_id)
    if row is None:
        raise NotFoundError("deployment", deployment_id)
    return row


def confirm_deployment(context: Context, deployment_id: str) -> Deployment:
    """Confirming one that is active changes nothing, so the call is safe to repeat."""
    with context.engine.begin() as connection:
        found = deployments.get_summary(connection, deployment_id)
        if found and found.status == "pending":
            deployments.lock_deployment(connection, found.replaces)  # the older first, as everywhere
        locked = deployments.lock_deployment(connection, deployment_id)
        if locked and locked.status == "pending":
            lineages.retire(connection, locked.replaces, locked.lineage_id)
            lineages.activate(connection, deployment_id)
        row = deployments.get_deployment(connection, deployment_id)
    if row is None:
        raise NotFoundError("deployment", deployment_id)
    return show_deployment(context, row._asdict())


def release_deployment(context: Context, deployment_id: str) -> None:
    with context.engine.begin() as connection:
        locked = deployments.lock_deployment(connection, deployment_id)
        if locked is None:
            raise NotFoundError("deployment", deployment_id)
        if locked.status == "active":
            refuse_if_pending(connection, locked.lineage_id)  # which counts on what this one holds
            lineages.forget(connection, locked.lineage_id)
        deployments.delete_deployment(connection, deployment_id)

"""The first step of an attempt: queues a job for the call's plan, on the current lineage and topology."""

from dataclasses import dataclass

from app.kinds import chains
from app.kinds.kind import BuiltProblem
from app.services.context import Context
from app.services.deployments.call import Call
from app.services.deployments.hold import refuse_changed_groups, withhold
from app.services.deployments.models import DeploymentRequest
from app.services.deployments.options import options_for
from app.services.deployments.reserve import refuse_if_pending, stale_plan_error
from app.services.deployments.small_changes import draft_small_change
from app.services.jobs.problems import LISTS, assemble, given_anew, gives_all_requests, only_edits
from app.services.jobs.submit import JobDraft, refuse_if_queue_is_full
from app.store import deployments, retention
from solvers.chains import Placement, Problem
from solvers.chains.model.running import Previous
from solvers.validation import FieldError, InputError


@dataclass(frozen=True)
class QueuedPlan:
    job_id: str
    topology_id: str
    asked_for: frozenset[str]
    """The ids of the requests that the call asks to have served."""


def queue_plan(context: Context, request: DeploymentRequest, call: Call) -> QueuedPlan:
    assert request.plan is not None
    body, draft = _draft(context, request.plan, call)
    topology_id = draft.built.topology_id
    assert topology_id is not None
    priority = body.priority or "urgent"
    refuse_if_queue_is_full(context, priority)
    with context.engine.begin() as connection:
        retention.prune_calls(connection, topology_id, draft.built.tenant)
    # Apart from the pruning, since deploying one of those jobs locks it and the tenant in the other order.
    with context.engine.begin() as connection:
        job_id = draft.insert(connection, priority, name=body.name, notes=body.notes, call_state="open")
    return QueuedPlan(job_id, topology_id, _asked_for(body, draft.built.problem))


def _asked_for(body: chains.JobRequest, problem: Problem) -> frozenset[str]:
    """Returns the ids of the added and changed requests.

    If the body gives a whole list, it returns all requests except those that were rejected before and are unchanged.
    """
    if problem.previous and not gives_all_requests(body):
        return frozenset(each.id for each in given_anew(body))
    previous = problem.previous or Previous(placement=Placement())
    retried = set(previous.retried)
    settled = {each.request for each in previous.placement.rejected if each.key in retried}
    return frozenset(each.id for each in problem.all_requests) - settled


def _draft(context: Context, given: chains.JobRequest, call: Call) -> tuple[chains.JobRequest, JobDraft]:
    while True:
        body = _as_of_now(context, given, call)
        try:
            return body, draft_small_change(context, body, call) or _draft_whole(context, body, call)
        except InputError:
            if _as_of_now(context, given, call).replaces == body.replaces:  # if it was just replaced, retry
                raise


def _as_of_now(context: Context, body: chains.JobRequest, call: Call) -> chains.JobRequest:
    """Returns the plan as a re-plan of the lineage's active deployment, without the changes that the call omits."""
    if not (body.replaces and call.lineage_id):
        return body
    with context.engine.connect() as connection:
        refuse_if_pending(connection, call.lineage_id)
        active = deployments.member_of_lineage(connection, call.lineage_id, "active")
        if active is None or (active != body.replaces and not only_edits(body)):
            raise stale_plan_error(connection, body.replaces)
    not_made = call.changes.not_made
    edits = {
        field: [each for each in getattr(body, field) if each.id not in not_made]
        for field in (f"changed_{name}" for name in LISTS)
    }
    return body.model_copy(update=edits | {"replaces": active})


def _draft_whole(context: Context, body: chains.JobRequest, call: Call) -> JobDraft:
    if body.topology is not None:
        raise InputError(
            [FieldError("/plan/topology", "only a stored topology can have deployments; give 'topology_id'")]
        )
    try:
        built = assemble(context, body)
    except InputError as refusal:
        raise refusal.under("/plan") from None
    problem = built.problem
    if previous := problem.previous:
        previous.comes_first = True
        if call.hold and _stays_on_its_topology(context, built):
            refuse_changed_groups(context, body)
            withhold(problem, call.withholding)
    options = options_for(built, body.solver, call.preferences, context.settings)
    return JobDraft.of(chains.KIND, built, options)


def _stays_on_its_topology(context: Context, built: BuiltProblem[Problem]) -> bool:
    with context.engine.connect() as connection:
        replaced = deployments.get_summary(connection, built.replaces or "")
    return replaced is not None and replaced.topology_id == built.topology_id

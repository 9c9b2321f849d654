"""One attempt's job: the call's plan, on its lineage and its topology as they stand now."""

from app.kinds import chains
from app.kinds.kind import BuiltProblem
from app.services.context import Context
from app.services.deployments import DeploymentRequest
from app.services.one_call.calls import Call, Planned, earlier_answer
from app.services.one_call.holding import withhold
from app.services.one_call.options import options_for
from app.services.one_call.small_changes import Draft, draft_small_change
from app.services.problems import assemble
from app.services.replanning import LISTS, given_anew, gives_all_requests, only_edits
from app.services.requirements import requirements_json
from app.services.reserving import refuse_if_pending, stale
from app.services.schemas import Json
from app.services.submitting import prepare_job
from app.store import calls, deployments, lineages
from solvers.chains.model.problem import Problem
from solvers.validation import FieldError, InputError


def plan(context: Context, request: DeploymentRequest, call: Call) -> Planned | Json:
    """The deployment itself, if a call with the same key has made it meanwhile."""
    assert request.plan is not None
    if answer := earlier_answer(context, call):
        return answer
    body, draft = _draft(context, request.plan, call)
    assert draft.built.topology_id is not None
    insert = prepare_job(
        context,
        chains.KIND,
        draft.built,
        draft.options,
        body.priority or "urgent",
        problem_json=draft.problem_json,
        requirements_json=draft.requirements_json,
        excerpt_json=draft.excerpt and draft.excerpt.model_dump_json(exclude_unset=True),
        call_state="open",
        name=body.name,
        size=draft.size,
    )
    with context.engine.begin() as connection:
        calls.prune_calls(connection, draft.built.topology_id)
        job_id = insert(connection)
    return Planned(job_id, draft.built.topology_id, _brought(body, draft.built.problem))


def _brought(body: chains.JobRequest, problem: Problem) -> frozenset[str]:
    if problem.previous and not gives_all_requests(body):
        return frozenset(each.id for each in given_anew(body))
    retried = problem.previous.retried if problem.previous else ()
    return frozenset(each.id for each in problem.all_requests).difference(retried)


def _draft(context: Context, given: chains.JobRequest, call: Call) -> tuple[chains.JobRequest, Draft]:
    while True:
        body = _as_of_now(context, given, call)
        try:
            return body, draft_small_change(context, body, call) or _draft_whole(context, body, call)
        except InputError:
            if _as_of_now(context, given, call).replaces == body.replaces:  # else it was replaced just now
                raise


def _as_of_now(context: Context, body: chains.JobRequest, call: Call) -> chains.JobRequest:
    if not (body.replaces and call.lineage_id):
        return body
    with context.engine.connect() as connection:
        refuse_if_pending(connection, call.lineage_id)
        active = lineages.member(connection, call.lineage_id, "active")
        if active is None or (active != body.replaces and not only_edits(body)):
            raise stale(connection, body.replaces)
    not_made = call.changes.not_made
    edits = {
        field: [each for each in getattr(body, field) if each.id not in not_made]
        for field in (f"changed_{name}" for name in LISTS)
    }
    return body.model_copy(update=edits | {"replaces": active})


def _draft_whole(context: Context, body: chains.JobRequest, call: Call) -> Draft:
    if body.topology is not None:
        raise InputError(
            [FieldError("/plan/topology", "only a stored topology has books; give 'topology_id'")]
        )
    try:
        built = assemble(context, body)
    except InputError as refusal:
        raise refusal.under("/plan") from None
    problem = built.problem
    if previous := problem.previous:
        previous.comes_first = True
        if call.hold and _stays_on_its_topology(context, built):
            withhold(problem, call.withholding)
    options = options_for(built, body.solver, call.preferences, context.settings)
    problem_json = problem.model_dump_json(exclude_unset=True)
    return Draft(built, options, problem_json, requirements_json(problem), chains.KIND.size_of(problem))


def _stays_on_its_topology(context: Context, built: BuiltProblem[Problem]) -> bool:
    with context.engine.connect() as connection:
        replaced = deployments.get_summary(connection, built.replaces or "")
    return replaced is not None and replaced.topology_id == built.topology_id

"""The fast path for a call that only edits some requests and moves nothing else.

The job searches an excerpt of the problem, so the requests that stay as they are never need to be parsed.
"""

from dataclasses import replace
from typing import Any

from pydantic_core import from_json, to_json
from sqlalchemy import Row

from app.kinds import chains
from app.kinds.kind import BuiltProblem
from app.services.context import Context
from app.services.deployments.call import Call
from app.services.deployments.options import options_for
from app.services.deployments.prepare import Prepared
from app.services.deployments.reserve import stale_plan_error
from app.services.deployments.warnings import rollout_warnings, shared_costs
from app.services.jobs.problems import LISTS, checked_edits, only_edits
from app.services.jobs.submit import JobDraft
from app.services.tenants.quotas import QuotaState
from app.services.topologies.drains import drained_parts
from app.services.topologies.requirements import requirements_json
from app.services.topologies.stored import TOPOLOGIES, uses_unavailable_parts
from app.services.topologies.usage import shortfalls
from app.store import allocations, deployments, jobs
from solvers.chains import Problem, expand, resolve_options
from solvers.chains.checks import check_problem
from solvers.chains.model.changes import changes
from solvers.chains.model.parts import count_parts
from solvers.chains.model.running import total_of
from solvers.chains.objectives.quotas import reachable_part
from solvers.chains.replanning.excerpts.change import SmallChange, may_use_excerpt
from solvers.chains.replanning.excerpts.excerpt import Excerpt, excerpt_of
from solvers.chains.replanning.excerpts.merging import merge
from solvers.chains.tracing.trace import reservation_of
from solvers.search.front import Solution
from solvers.validation import InputError


def draft_small_change(context: Context, plan: chains.JobRequest, call: Call) -> JobDraft | None:
    """Drafts a job for an excerpt, or returns None if the whole problem must be planned or the input is bad."""
    if not (plan.keep_existing and only_edits(plan)) or plan.solver.admission != "maximize" or call.hold:
        return None
    if plan.preempt or plan.variant_of:  # any running request may have to give way, or to leave a part
        return None
    try:
        found = _find_change(context, plan)
        if found is None:
            return None
        change, built = found
        options = options_for(built, plan.solver, call.preferences, context.settings)
        if (excerpt := excerpt_of(change, options.objectives or [])) is None:
            return None
        check_problem(excerpt.problem)
        resolve_options(excerpt.problem, options)  # the algorithm must take the placeholders too
    except InputError:
        return None
    size = chains.KIND.size_of(built.problem) | {"requests": sum(map(len, change.lists.values()))}
    whole = change.whole_problem()
    return JobDraft(
        chains.KIND.name,
        built,
        options,
        chains.KIND.warnings_for(built.problem, options),
        size,
        to_json(whole).decode(),
        requirements_json(whole),
        excerpt.model_dump_json(exclude_unset=True),
    )


def _find_change(
    context: Context, plan: chains.JobRequest
) -> tuple[SmallChange, BuiltProblem[Problem]] | None:
    """Returns the change and its problem, or None if any running request that is not edited may have to move."""
    with context.engine.connect() as connection:
        row, reservation = deployments.get_with_reservation(connection, plan.replaces or "")
        job = row and jobs.get_job(connection, row.job_id)
        network = row and TOPOLOGIES.read(connection, row.topology_id)
        if row is None or job is None or network is None or job.topology_revision != network.revision:
            return None
        if drained_parts(connection, row.topology_id):
            return None
        problem = jobs.load_problem(connection, job.id)
        others = allocations.reserved_on(connection, row.topology_id, tenant=row.tenant, but=row.id)
        quota = QuotaState.read(connection, row.tenant, row.id) if row.tenant else None
    if not may_use_excerpt(problem) or (
        plan.keep_unavailable and any(problem.get("unavailable", {}).values())
    ):
        return None
    edits = checked_edits(plan, {each["id"]: name for name in LISTS for each in problem.get(name, ())})
    placement = from_json(row.content)["placement"]
    entries = sum(len(placement.get(name, ())) for name in ("routes", "network_services", "rejected"))
    if entries + count_parts(list(edits.given)) > context.settings.max_requests:
        return None  # a whole re-plan counts exactly
    change = SmallChange(problem, placement, edits, unavailable=network.unavailable, reserved=others)
    if change.may_displace_backups:
        return None
    check_problem(change.subproblem)
    if quota and reachable_part(quota.for_plan(quota.own), change.to_place, change.subproblem.vnfs):
        return None  # an excerpt can't represent a quota that may be reached
    down, reserved = change.fixed.usage.situation, reservation.when_active
    if uses_unavailable_parts(reserved, down) or not down.down_nodes.isdisjoint(change.fixed.visited_nodes):
        return None
    if any(shortfalls(change.network, others, reserved)):  # other deployments have used its headroom
        return None
    return change, BuiltProblem(
        change.subproblem,
        row.topology_id,
        row.id,
        job.solver.get("weights"),
        network.revision,
        tenant=row.tenant,
        original_id=jobs.original_of(job),
    )


def prepare_small_change(context: Context, job: Row[Any], excerpt: Excerpt, solution: Solution) -> Prepared:
    """Merges an excerpt's solution into the running placement. The evaluator checks only the excerpt."""
    with context.engine.connect() as connection:
        replaced = deployments.get_deployment(connection, job.replaces)
        if replaced is None:
            raise stale_plan_error(connection, job.replaces)
    placement = expand(excerpt.problem, replace(solution, objectives={})).placement
    merged = merge(from_json(replaced.content)["placement"], excerpt, placement)
    reserved = total_of([excerpt.folded, reservation_of(excerpt.problem, placement)])
    content = to_json({"placement": merged.whole, "changes": changes(merged.before, merged.after)}).decode()
    shared = shared_costs(excerpt.problem, reserved, excerpt.others)
    return Prepared(
        excerpt.problem,
        placement,
        job.topology_revision,
        reserved,
        content,
        shared,
        list(rollout_warnings(excerpt.problem, placement)),
        placeholders=excerpt.stand_ins,
        fixed_mbps=excerpt.fixed_mbps,
    )

"""A call that only edits requests and moves nothing else searches an excerpt, and never builds the whole problem."""

from dataclasses import dataclass, replace
from typing import Any

from pydantic_core import from_json, to_json
from sqlalchemy import Row

from app.exports.changes import changes
from app.kinds import chains
from app.kinds.kind import BuiltProblem
from app.limits import refuse_excess
from app.services.books import reserved_on
from app.services.capacity import shortfalls
from app.services.context import Context
from app.services.networks import holds_what_is_down
from app.services.one_call.calls import Call
from app.services.one_call.options import options_for
from app.services.replanning import LISTS, checked_edits, only_edits
from app.services.requirements import requirements_json
from app.services.reserving import stale
from app.services.rollout_warnings import rollout_warnings
from app.services.rollouts import Prepared
from app.services.shared_costs import shared_costs
from app.services.stored import TOPOLOGIES
from app.store import deployments, jobs
from solvers.chains import Problem, SolverOptions, expand, resolve_options
from solvers.chains.checks import check_problem
from solvers.chains.model.running import Reserved, total_of
from solvers.chains.replanning.excerpts.change import SmallChange, may_use_excerpt
from solvers.chains.replanning.excerpts.excerpt import Excerpt, excerpt_of
from solvers.chains.replanning.excerpts.merging import merge
from solvers.chains.tracing.trace import reservation_of
from solvers.search.front import Solution
from solvers.validation import InputError


@dataclass(frozen=True)
class Draft:
    """A job that is ready to be queued. With an `excerpt`, `built` has only the requests that are free."""

    built: BuiltProblem[Problem]
    options: SolverOptions
    problem_json: str
    requirements_json: str
    size: dict[str, int]
    excerpt: Excerpt | None = None


def draft_small_change(context: Context, plan: chains.JobRequest, call: Call) -> Draft | None:
    """None if the whole problem has to be planned. That is also how bad input gets its message."""
    if not (plan.keep_existing and only_edits(plan)) or plan.solver.admission != "maximize" or call.hold:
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
    return Draft(built, options, to_json(whole).decode(), requirements_json(whole), size, excerpt)


def _find_change(
    context: Context, plan: chains.JobRequest
) -> tuple[SmallChange, BuiltProblem[Problem]] | None:
    """None unless all that runs can stay as it is."""
    with context.engine.connect() as connection:
        row = deployments.get_deployment(connection, plan.replaces or "")
        job = row and jobs.get_job(connection, row.job_id)
        network = row and TOPOLOGIES.read(connection, row.topology_id)
        if row is None or job is None or network is None or job.topology_revision != network.revision:
            return None
        problem = jobs.load_problem(connection, job.id)
        others = reserved_on(connection, row.topology_id, but=row.id)
    if not may_use_excerpt(problem):
        return None
    edits = checked_edits(plan, {each["id"]: name for name in LISTS for each in problem.get(name, ())})
    placement = from_json(row.content)["placement"]
    change = SmallChange(problem, placement, edits, unavailable=network.unavailable, reserved=others)
    if change.may_displace_backups:
        return None
    count = sum(map(len, change.lists.values()))
    refuse_excess(context.settings.excess("max_requests", count, "requests in all", ""))
    check_problem(change.subproblem)
    claim = Reserved.model_validate_json(row.claim)
    down = change.fixed.usage.situation
    if holds_what_is_down(claim, down) or not down.down_nodes.isdisjoint(change.fixed.visited_nodes):
        return None
    if any(shortfalls(change.network, others, claim)):  # others have used the headroom that it keeps
        return None
    return change, BuiltProblem(
        change.subproblem, row.topology_id, row.id, job.solver.get("weights"), network.revision
    )


def prepare_small_change(context: Context, job: Row[Any], excerpt: Excerpt, solution: Solution) -> Prepared:
    """The evaluator checks the excerpt's placement, and the reservation checks the whole claim."""
    with context.engine.connect() as connection:
        replaced = deployments.get_deployment(connection, job.replaces)
        if replaced is None:
            raise stale(connection, job.replaces)
    placement = expand(excerpt.problem, replace(solution, objectives={})).placement
    merged = merge(from_json(replaced.content)["placement"], excerpt, placement)
    claim = total_of([excerpt.folded, reservation_of(excerpt.problem, placement)])
    content = to_json({"placement": merged.whole, "changes": changes(merged.before, merged.after)}).decode()
    shared = shared_costs(excerpt.problem, claim, excerpt.others)
    return Prepared(
        excerpt.problem,
        job.topology_revision,
        claim,
        content,
        shared,
        rollout_warnings(excerpt.problem, placement),
    )

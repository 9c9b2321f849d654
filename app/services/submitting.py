"""Submitting a job of any kind."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from app.kinds import KINDS
from app.kinds.kind import BuiltProblem, Kind, Priority
from app.kinds.problem_input import ProblemInput
from app.limits import refuse_excess, refuse_large_tables
from app.services.context import Context
from app.services.creating import IdempotencyKey, Insert, create_once
from app.services.errors import QueueFullError
from app.services.jobs import Job, find_job, show_job
from app.services.networks import working_part
from app.services.problems import assemble
from app.services.replanning import with_weights
from app.services.requirements import requirements_json
from app.services.sizes import search_excess
from app.services.stored import TOPOLOGIES
from app.settings import Settings
from app.store import jobs, tables
from solvers.chains import Problem, Topology
from solvers.validation import InputError


def submit_job(context: Context, request: Any, *, kind: str, key: IdempotencyKey | None = None) -> Job:
    """`request` is of the kind's `request_model`. The caller tells the broker, if there is one."""
    prepare = partial(_prepare, context, KINDS[kind], request)
    job_id = create_once(context.engine, tables.jobs, prepare, request, key)
    return show_job(find_job(context, job_id))


def _prepare(context: Context, kind: Kind, request: Any) -> Insert:
    built = kind.build_problem(request, _Inputs(context), context.settings)
    options = checked_options(kind, built, request.solver, context.settings)
    usual: Priority = "urgent" if built.follows_a_failure else "normal"
    priority: Priority = getattr(request, "priority", None) or usual
    problem_json = built.problem.model_dump_json(exclude_unset=True)
    about = {"name": getattr(request, "name", None), "size": kind.size_of(built.problem)}
    if built.topology_id and isinstance(built.problem, Problem):
        about["requirements_json"] = requirements_json(built.problem)
    return prepare_job(context, kind, built, options, priority, problem_json=problem_json, **about)


def checked_options(kind: Kind, built: BuiltProblem[Any], asked: Any, limits: Settings) -> Any:
    """Resolved, once they and the problem are found to be within the limits."""
    if built.inherited_weights:
        asked = with_weights(asked, built.inherited_weights, built.problem)
    try:
        options = kind.resolve_options(built.problem, asked)
    except InputError as refusal:
        raise refusal.under("/solver") from None
    refuse_excess(search_excess(options, limits))
    refuse_large_tables(kind.table_bytes(built.problem), limits)
    return options


def prepare_job(
    context: Context, kind: Kind, built: BuiltProblem[Any], options: Any, priority: Priority, **columns: Any
) -> Insert:
    """Jobs of a lower priority don't count towards the length of the queue."""
    limits = context.settings
    with context.engine.connect() as connection:
        if jobs.count_queued(connection, priority) >= limits.max_queued_jobs:
            raise QueueFullError(f"too many jobs are queued; {limits.describe('max_queued_jobs')}")
    return partial(
        jobs.create_job,
        kind=kind.name,
        solver=options.model_dump(mode="json"),
        priority=priority,
        topology_id=built.topology_id,
        topology_revision=built.topology_revision,
        replaces=built.replaces,
        warnings=[each.model_dump() for each in kind.warnings_for(built.problem, options)],
        **columns,
    )


@dataclass(frozen=True)
class _Inputs:
    """`StoredInputs`, read from the database."""

    context: Context

    def find_topology(self, topology_id: str) -> Topology | None:
        stored = TOPOLOGIES.find(self.context, topology_id)
        return working_part(stored) if stored else None

    def assemble(self, given: ProblemInput) -> BuiltProblem[Problem]:
        return assemble(self.context, given)

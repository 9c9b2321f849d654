"""Submits a job of any kind: builds and checks its problem, resolves its options, and queues it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from sqlalchemy import Connection

from app.kinds import KINDS
from app.kinds.kind import BuiltProblem, Kind, Priority
from app.limits import refuse_excess, refuse_large_tables
from app.services.context import Context
from app.services.errors import QueueFullError
from app.services.idempotency import Idempotency, IdempotencyKey
from app.services.jobs.problems import assemble
from app.services.jobs.status import Job, find_job, show_job
from app.services.sizes import search_excess
from app.services.tenants.quotas import refuse_if_too_many_queued
from app.services.topologies.requirements import requirements_json
from app.services.topologies.stored import TOPOLOGIES, working_part
from app.settings import Settings
from app.store import jobs, tables
from solvers.chains import MIGRATIONS, Problem, SolverOptions, Topology
from solvers.chains.objectives import objectives_of
from solvers.search.notice import Notice
from solvers.validation import FieldError, InputError, refuse


@dataclass(frozen=True)
class JobDraft:
    """A checked job that is ready to be queued. Its JSON is already written, so the transaction is short."""

    kind: str
    built: BuiltProblem[Any]
    options: Any
    warnings: list[Notice]
    size: dict[str, int]
    problem_json: str
    requirements_json: str | None = None
    excerpt_json: str | None = None

    @classmethod
    def of(cls, kind: Kind, built: BuiltProblem[Any], options: Any) -> Self:
        problem = built.problem
        is_deployable = built.topology_id and isinstance(problem, Problem)
        return cls(
            kind.name,
            built,
            options,
            kind.warnings_for(problem, options),
            kind.size_of(problem),
            problem.model_dump_json(exclude_unset=True),
            requirements_json(problem) if is_deployable else None,
        )

    def insert(self, connection: Connection, priority: Priority, **columns: Any) -> str:
        """Stores the job.

        Of each deployment, one failover that only plans and one that also deploys are exempt from the quota of jobs.
        """
        built = self.built
        is_exempt = built.is_failover and not jobs.has_unfinished_failover(
            connection, built.replaces or "", deploys="call_state" in columns
        )
        job_id = jobs.create_job(
            connection,
            tenant=built.tenant,
            is_failover=is_exempt,
            kind=self.kind,
            solver=self.options.model_dump(mode="json"),
            priority=priority,
            topology_id=self.built.topology_id,
            topology_revision=self.built.topology_revision,
            replaces=self.built.replaces,
            original_id=self.built.original_id,
            warnings=[each.model_dump() for each in self.warnings],
            size=self.size,
            problem_json=self.problem_json,
            requirements_json=self.requirements_json,
            excerpt_json=self.excerpt_json,
            **columns,
        )
        if not (is_exempt or "finished_at" in columns):
            refuse_if_too_many_queued(connection, built.tenant)
        return job_id


def submit_job(context: Context, request: Any, kind_name: str, key: IdempotencyKey | None = None) -> Job:
    """Queues a job for a request of the kind's `request_model`. The caller then notifies the broker."""
    idempotency = Idempotency.of(key, request)
    job_id = idempotency.find_earlier(context.engine, tables.jobs)
    if job_id is None:
        kind = KINDS[kind_name]
        built = _build_problem(context, kind, request)
        options = checked_options(kind, built, request.solver, context.settings)
        priority: Priority = getattr(request, "priority", None) or (
            "urgent" if built.follows_a_failure else "normal"
        )
        refuse_if_queue_is_full(context, priority)
        draft = JobDraft.of(kind, built, options)
        about = {name: getattr(request, name, None) for name in ("name", "notes")}
        job_id = idempotency.insert_once(
            context.engine, tables.jobs, lambda connection: draft.insert(connection, priority, **about)
        )
    return show_job(find_job(context, job_id))


def checked_options(kind: Kind, built: BuiltProblem[Any], asked: Any, limits: Settings) -> Any:
    """Fills in the options' defaults, and checks the options and the problem against the configured limits."""
    if built.inherited_weights:
        asked = _with_weights(asked, built.inherited_weights, built.problem)
    try:
        options = kind.resolve_options(built.problem, asked)
    except InputError as refusal:
        raise refusal.under("/solver") from None
    refuse_excess(search_excess(options, limits))
    refuse_large_tables(kind.table_bytes(built.problem), limits)
    return options


def _with_weights(options: SolverOptions, inherited: Mapping[str, float], problem: Problem) -> SolverOptions:
    """Unless a re-plan's options set `weights`, gives them the inherited weights that their objectives allow."""
    if "weights" in options.model_fields_set:
        return options
    allowed = [*options.objectives, MIGRATIONS.name] if options.objectives else inherited
    weights = {name: weight for name, weight in inherited.items() if name in allowed}
    known = objectives_of(problem)
    advice = "keep that sum in 'custom_objectives', or give 'solver.weights' too"
    refuse(
        FieldError("/replaces", f"this deployment's job has a weight for {name!r}; {advice}")
        for name in weights
        if name not in known
    )
    return options.model_copy(update={"weights": weights or None})


def refuse_if_queue_is_full(context: Context, priority: Priority) -> None:
    """Refuses a job if too many jobs of its priority, or a higher one, are queued."""
    limits = context.settings
    with context.engine.connect() as connection:
        if jobs.count_queued(connection, priority) >= limits.max_queued_jobs:
            raise QueueFullError(f"too many jobs are queued; {limits.describe('max_queued_jobs')}")


def _build_problem(context: Context, kind: Kind, request: Any) -> BuiltProblem[Any]:
    if kind.build_problem is None:
        return assemble(context, request)

    def find_topology(topology_id: str) -> Topology | None:
        stored = TOPOLOGIES.find(context, topology_id)
        return working_part(stored) if stored else None

    return replace(
        kind.build_problem(request, find_topology, context.settings), tenant=context.principal.tenant
    )

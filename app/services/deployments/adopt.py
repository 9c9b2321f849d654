"""Creates a deployment from what already runs. Nothing is moved or started."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from pydantic_core import from_json
from sqlalchemy import Connection

from app.limits import refuse_excess
from app.services.context import Context
from app.services.deployments.lifecycle import get_deployment
from app.services.deployments.models import Adoption, Deployment, DeploymentRequest, Rollout
from app.services.deployments.prepare import Prepared
from app.services.deployments.recorded import RecordedJob
from app.services.deployments.reserve import LOST_RACES
from app.services.deployments.warnings import adoption_warnings, shared_costs
from app.services.errors import ConflictError
from app.services.idempotency import Idempotency, IdempotencyKey
from app.services.jobs.problems import assemble
from app.services.tenants.ownership import visible_deployments
from app.store import allocations, deployments, documents, tables
from solvers.chains import Placement, SolverOptions, adopt, resolve_options
from solvers.chains.evaluation.equal_cost import equal_cost_warnings
from solvers.chains.model.changes import changes
from solvers.chains.model.parts import count_parts
from solvers.chains.model.placement import Instance
from solvers.chains.tracing.trace import reservation_of
from solvers.search.notice import Notice, first_ten
from solvers.validation import MAX_ERRORS, FieldError, InputError

_MOST_RACES = 5


def adopt_running(
    context: Context, request: DeploymentRequest, key: IdempotencyKey | None = None
) -> Deployment:
    """Reserves what runs. It starts again if another call changes the topology or its deployments meanwhile."""
    assert request.adopt is not None
    idempotency, races = Idempotency.of(key, request), 0
    while not (
        deployment_id := idempotency.find_earlier(context.engine, tables.deployments, follow_replans=True)
    ):
        try:
            if request.once:  # before a lack of room for the second copy can hide the cause
                with context.engine.connect() as connection:
                    _refuse_repeats(
                        connection, request.adopt.topology_id or "", request.adopt.placement.instances
                    )
            job, prepared = _prepare(context, request.adopt)
        except InputError as refusal:
            raise refusal.under("/adopt") from None
        except ConflictError:  # a concurrent call with the same key may have reserved these very instances
            if idempotency.find_earlier(context.engine, tables.deployments, follow_replans=True):
                continue
            raise
        try:
            deployment_id = _reserve(context, idempotency, job, prepared, request)
            break
        except ConflictError as error:
            if error.code not in LOST_RACES or (races := races + 1) == _MOST_RACES:
                raise
    return get_deployment(context, deployment_id)


def _reserve(
    context: Context,
    idempotency: Idempotency,
    job: RecordedJob,
    prepared: Prepared,
    request: DeploymentRequest,
) -> str:
    def insert(connection: Connection) -> str:
        if request.once and (topology_id := job.draft.built.topology_id):
            documents.lock_topology(connection, topology_id)
            _refuse_repeats(connection, topology_id, prepared.placement.instances)
        return str(job.deploy(connection, prepared, request.name)["id"])

    return idempotency.insert_once(context.engine, tables.deployments, insert)


def _prepare(context: Context, given: Adoption) -> tuple[RecordedJob, Prepared]:
    if given.replaces:
        raise InputError(
            [FieldError("/replaces", "what is adopted replaces no deployment; release that one first")]
        )
    if not given.topology_id:
        raise InputError(
            [FieldError("/topology_id", "is required, as only a stored topology can have deployments")]
        )
    built = assemble(context, given, is_running=True)
    adopted = adopt(built.problem, given.placement)
    problem, placement, violations = adopted.problem, adopted.placement, adopted.evaluation.violations
    if violations:
        more = f" (and {len(violations) - 1:,} more)" if violations[1:] else ""
        detail = f"nothing is reserved, as this can't be what runs: {violations[0].detail}{more}"
        raise ConflictError("does_not_fit", detail, violations=violations[:MAX_ERRORS])
    count = count_parts(problem.all_requests)
    refuse_excess(
        context.settings.excess(
            "max_requests", count, "requests and unused instances", "/placement/instances"
        )
    )
    reserved = reservation_of(problem, placement)
    prepared = Prepared(
        problem,
        placement,
        built.topology_revision or 1,
        reserved,
        Rollout(placement=placement, changes=changes(placement, placement)).model_dump_json(),
        shared_costs(problem, reserved, problem.reserved),
        [
            *adoption_warnings(placement),
            *equal_cost_warnings(problem, placement),
            *_repeats(context, given.topology_id, placement),
        ],
        is_running=True,
    )
    options = resolve_options(problem, SolverOptions())
    return RecordedJob.of(
        "adopted", replace(built, problem=problem), options, placement, adopted.evaluation
    ), prepared


def _repeated(
    connection: Connection, topology_id: str, instances: Sequence[Instance]
) -> tuple[str, str] | None:
    """Finds a deployment that already has some of these instances, with the same id, VNF type and server.

    Returns that deployment's id, and the ids of those instances as text for a message.
    """
    own = {(each.id, each.vnf, each.server) for each in instances}
    neighbours = allocations.users_of(connection, topology_id, servers={server for *_, server in own})
    for row in deployments.placements_of(connection, visible_deployments(connection, sorted(neighbours))):
        theirs = from_json(row.content)["placement"]["instances"]
        if same := [repr(each["id"]) for each in theirs if (each["id"], each["vnf"], each["server"]) in own]:
            return row.id, first_ten(same)
    return None


def _refuse_repeats(connection: Connection, topology_id: str, instances: Sequence[Instance]) -> None:
    if found := _repeated(connection, topology_id, instances):
        detail = f"nothing is reserved, as deployment {found[0]!r} has {found[1]} already"
        raise ConflictError("already_deployed", detail, deployments=[found[0]])


def _repeats(context: Context, topology_id: str, placement: Placement) -> Iterator[Notice]:
    with context.engine.connect() as connection:
        found = _repeated(connection, topology_id, placement.instances)
    if found:
        detail = f"deployment {found[0]!r} has {found[1]} too; if they are the same, release one"
        yield Notice(code="adopted_twice", detail=detail)

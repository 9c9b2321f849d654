"""Whether a call will be heavy, judged before it starts from the sizes of the stored data that it will read.

What does not exist has the size 0, so the service itself gets to refuse the call.
"""

from collections.abc import Sequence

from sqlalchemy import Connection, Table

from app.kinds.problem_input import References
from app.services.context import Context
from app.services.deployments import DeploymentRequest
from app.services.generating import Traffic
from app.services.importing import Names
from app.store import deployments, documents, fronts, jobs, lineages, selections, tables

LARGE_BYTES = 128_000
"""The JSON whose parsing or writing would hold up other threads noticeably."""

_JSON_PER_ENCODED_BYTE = 5
_JSON_PER_OBJECTIVE_VALUE = 20
_MOST_LIGHT_GENERATING = 5000  # requests times nodes, as each request may search the whole network


def is_large(*json_bytes: int) -> bool:
    return max(json_bytes) > LARGE_BYTES


def has_large_document(context: Context, table: Table, document_id: str) -> bool:
    with context.engine.connect() as connection:
        return is_large(documents.document_size(connection, table, document_id))


def has_large_inputs(context: Context, named: References) -> bool:
    """The stored parts of a problem, the deployment that it replaces, and the reservations on its topology."""
    if not any(named):
        return False
    parts = {
        tables.topologies: named.topology_id,
        tables.catalogs: named.catalog_id,
        tables.request_sets: named.request_set_id,
    }
    with context.engine.connect() as connection:
        sizes = [documents.document_size(connection, table, part) for table, part in parts.items() if part]
        topology_id = named.topology_id
        replaces = named.replaces and (lineages.successor_of(connection, named.replaces) or named.replaces)
        if replaces and (replaced := deployments.get_summary(connection, replaces)):
            sizes.append(deployments.content_size(connection, replaced.id))
            sizes.append(jobs.problem_size(connection, replaced.job_id))
            topology_id = topology_id or replaced.topology_id
        reserved = deployments.reservations_size(connection, topology_id) if topology_id else 0
    return is_large(reserved, *sizes)


def has_large_names(context: Context, names: Names) -> bool:
    stored = ((tables.topologies, names.topology_id), (tables.catalogs, names.catalog_id))
    return any(has_large_document(context, table, id_) for table, id_ in stored if id_)


def has_large_problem(context: Context, job_id: str) -> bool:
    with context.engine.connect() as connection:
        return is_large(jobs.problem_size(connection, job_id))


def has_large_solutions(context: Context, job_id: str) -> bool:
    with context.engine.connect() as connection:
        return is_large(_solution_size(connection, job_id))


def has_large_ranking(context: Context, job_id: str) -> bool:
    """A front that was stored without throughputs has all its solutions read."""
    with context.engine.connect() as connection:
        return fronts.lacks_throughputs(connection, job_id) and is_large(_solution_size(connection, job_id))


def has_large_selection(context: Context, selection_id: str) -> bool:
    with context.engine.connect() as connection:
        selection = selections.get_selection(connection, selection_id)
        return selection is not None and is_large(_solution_size(connection, selection.job_id))


def has_large_reservation(context: Context, request: DeploymentRequest, *, has_key: bool) -> bool:
    """A call with a plan only begins here, but its key may lead to a large deployment."""
    if request.plan:
        return has_key and has_large_plan(context, request)
    with context.engine.connect() as connection:
        selection = selections.get_selection(connection, request.selection_id or "")
    return selection is not None and has_large_outcome(context, selection.job_id)


def has_large_plan(context: Context, request: DeploymentRequest) -> bool:
    return request.plan is not None and has_large_inputs(context, request.plan.references())


def has_large_outcome(context: Context, job_id: str) -> bool:
    """The job's solutions, or the reservations that they must fit beside."""
    with context.engine.connect() as connection:
        job = jobs.get_job(connection, job_id)
        if job is None or job.topology_id is None:
            return False
        return is_large(_solution_size(connection, job.id)) or is_large(
            deployments.reservations_size(connection, job.topology_id)
        )


def has_large_patch(context: Context, topology_id: str) -> bool:
    """It may read the topology's deployments, with their problems."""
    with context.engine.connect() as connection:
        size = documents.document_size(connection, tables.topologies, topology_id)
        return is_large(size, deployments.placements_size(connection, topology_id))


def has_large_deployment(context: Context, deployment_id: str) -> bool:
    """Its placement, or the reservations that tell whether it still shares its fixed costs."""
    with context.engine.connect() as connection:
        topology_id = deployments.topology_if_sharing(connection, deployment_id)
        reserved = deployments.reservations_size(connection, topology_id) if topology_id else 0
        return is_large(reserved, deployments.content_size(connection, deployment_id))


def has_large_export(context: Context, deployment_id: str) -> bool:
    with context.engine.connect() as connection:
        deployment = deployments.get_summary(connection, deployment_id)
        problem = jobs.problem_size(connection, deployment.job_id) if deployment else 0
        return is_large(problem, deployments.content_size(connection, deployment_id))


def has_large_fronts(context: Context, job_ids: Sequence[str]) -> bool:
    with context.engine.connect() as connection:
        first = jobs.get_job(connection, job_ids[0])
        objectives = len(first.solver["objectives"]) if first else 0
        return is_large(_JSON_PER_OBJECTIVE_VALUE * objectives * fronts.count_solutions(connection, job_ids))


def has_large_traffic(context: Context, traffic: Traffic) -> bool:
    with context.engine.connect() as connection:
        summary = documents.get_summary(connection, tables.topologies, traffic.topology_id)
        size = documents.document_size(connection, tables.topologies, traffic.topology_id)
    nodes = summary["node_count"] if summary else 1  # a repeated call reads its requests without the topology
    requests = nodes * (nodes - 1) if traffic.requests == "all_to_all" else traffic.requests
    return is_large(size) or requests * nodes > _MOST_LIGHT_GENERATING


def _solution_size(connection: Connection, job_id: str) -> int:
    """Spelling a solution out reads its problem too, and a short problem can have a long solution."""
    longest = _JSON_PER_ENCODED_BYTE * fronts.largest_solution_size(connection, job_id)
    return max(longest, jobs.problem_size(connection, job_id))

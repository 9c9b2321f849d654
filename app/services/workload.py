"""Predicts from the sizes of stored data whether a call is heavy. A heavy call runs in a child process.

A resource that does not exist has the size 0, so the service itself refuses such a call.
"""

from collections.abc import Sequence

from sqlalchemy import Connection, Table

from app.kinds.problem_input import References
from app.services.context import Context
from app.store import deployments, documents, fronts, jobs, tables

LARGE_BYTES = 128_000
"""The size of JSON above which parsing or writing it would hold up other threads noticeably."""

_JSON_PER_ENCODED_BYTE = 5
_JSON_PER_OBJECTIVE_VALUE = 20


def is_large(*json_bytes: int) -> bool:
    return max(json_bytes) > LARGE_BYTES


def has_large_document(context: Context, table: Table, document_id: str) -> bool:
    with context.engine.connect() as connection:
        return is_large(documents.document_size(connection, table, document_id))


def has_large_inputs(context: Context, named: References) -> bool:
    """Tells whether a problem's stored parts, or the deployment that it replaces, are large."""
    if not any(named):
        return False
    parts = {
        tables.topologies: named.topology_id,
        tables.catalogs: named.catalog_id,
        tables.request_sets: named.request_set_id,
    }
    with context.engine.connect() as connection:
        sizes = [documents.document_size(connection, table, part) for table, part in parts.items() if part]
        replaces = named.replaces and (deployments.successor_of(connection, named.replaces) or named.replaces)
        if replaces and (replaced := deployments.get_summary(connection, replaces)):
            sizes.append(deployments.content_size(connection, replaced.id))
            sizes.append(jobs.problem_size(connection, replaced.job_id))
    return is_large(0, *sizes)


def has_large_problem(context: Context, job_id: str) -> bool:
    with context.engine.connect() as connection:
        return is_large(jobs.problem_size(connection, job_id))


def has_large_solutions(context: Context, job_id: str) -> bool:
    with context.engine.connect() as connection:
        return is_large(_solution_size(connection, job_id))


def has_large_ranking(context: Context, job_id: str) -> bool:
    """Tells whether ranking a front reads large solutions.

    It reads them only if the front has no stored throughputs.
    """
    with context.engine.connect() as connection:
        return fronts.lacks_throughputs(connection, job_id) and is_large(_solution_size(connection, job_id))


def has_large_selection(context: Context, selection_id: str) -> bool:
    with context.engine.connect() as connection:
        selection = fronts.get_selection(connection, selection_id)
        return selection is not None and is_large(_solution_size(connection, selection.job_id))


def has_large_patch(context: Context, topology_id: str) -> bool:
    """Tells whether a topology and its deployments' placements are large. A patch may read all of them."""
    with context.engine.connect() as connection:
        size = documents.document_size(connection, tables.topologies, topology_id)
        return is_large(size, deployments.placements_size(connection, topology_id))


def has_large_rebalancing(context: Context, rebalancing_id: str) -> bool:
    """Tells whether a rebalancing's topology or its deployments are large, and so its steps may be too."""
    with context.engine.connect() as connection:
        job = jobs.get_job(connection, rebalancing_id)
    return job is not None and has_large_patch(context, job.topology_id)


def has_large_deployment(context: Context, deployment_id: str) -> bool:
    """Tells whether a deployment's placement is large, or its topology if the answer needs the topology's usage."""
    with context.engine.connect() as connection:
        topology_id = deployments.topology_if_sharing(connection, deployment_id)
        usage = documents.document_size(connection, tables.topologies, topology_id) if topology_id else 0
        return is_large(usage, deployments.content_size(connection, deployment_id))


def has_large_export(context: Context, deployment_id: str) -> bool:
    with context.engine.connect() as connection:
        deployment = deployments.get_summary(connection, deployment_id)
        problem = jobs.problem_size(connection, deployment.job_id) if deployment else 0
        return is_large(problem, deployments.content_size(connection, deployment_id))


def has_large_fronts(context: Context, job_ids: Sequence[str]) -> bool:
    with context.engine.connect() as connection:
        first = jobs.get_job(connection, job_ids[0])
        objectives = len(first.solver.get("objectives", ())) if first else 0
        return is_large(_JSON_PER_OBJECTIVE_VALUE * objectives * fronts.count_solutions(connection, job_ids))


def _solution_size(connection: Connection, job_id: str) -> int:
    """Estimates the JSON of a job's longest solution. Expanding a solution also reads the job's problem."""
    longest = _JSON_PER_ENCODED_BYTE * fronts.largest_solution_size(connection, job_id)
    return max(longest, jobs.problem_size(connection, job_id))

"""Exports a deployment, on the current revision of its topology."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from pydantic_core import from_json, to_json
from sqlalchemy import Row

from app.exports import Export, ExportFormat, Qos, to_kubernetes, to_openflow, to_osm, to_segment_routing
from app.exports.openflow import Assignment, Numbers, OpenFlowExport
from app.exports.openflow.matches import Ingress
from app.exports.segment_routing import DEFAULT_DEPTH
from app.services.context import Context
from app.services.errors import NotFoundError, ParameterError, UnavailableError
from app.services.jobs.status import find_job
from app.services.topologies.revisions import later_revision, placement_in, planned_revision
from app.store import allocations, deployments, documents, switch_numbers
from app.store.switch_numbers import OF_LINKS
from solvers.chains import Placement, Problem
from solvers.chains.model.running import Reserved
from solvers.validation import InputError

_FORMAT_OF = {
    "qos": "kubernetes",
    "cluster_label": "kubernetes",
    "namespace": "kubernetes",
    "max_depth": "segment_routing",
}
_EARLIER_EXPORTS_KEPT = 3  # their rules may still be in the switches
_MOST_RACES = 20


@dataclass(frozen=True)
class ExportOptions:
    format: ExportFormat
    qos: Qos | None = None
    cluster_label: str | None = None
    namespace: str | None = None
    max_depth: int | None = None


def export_deployment(context: Context, deployment_id: str, options: ExportOptions) -> Export:
    for name, wanted in _FORMAT_OF.items():
        if getattr(options, name) is not None and options.format != wanted:
            raise ParameterError(name, f"is for the format {wanted!r}")
    with context.engine.connect() as connection:
        if (deployment := deployments.get_deployment(connection, deployment_id)) is None:
            raise NotFoundError("deployment", deployment_id)
    given = _problem_now(context, deployment), placement_in(deployment.content)
    try:
        match options.format:
            case "kubernetes":
                return to_kubernetes(
                    *given,
                    deployment.lineage_id,
                    options.qos or "burstable",
                    cluster_label=options.cluster_label,
                    namespace=options.namespace,
                )
            case "osm":
                return to_osm(*given, deployment.lineage_id)
            case "segment_routing":
                return to_segment_routing(*given, deployment.lineage_id, options.max_depth or DEFAULT_DEPTH)
            case "openflow":
                return _with_stored_numbers(context, deployment, *given)
    except InputError as refusal:
        reasons = [
            f"in the deployment's problem, at {each.pointer}: {each.detail}" for each in refusal.errors
        ]
        raise ParameterError("format", *reasons, code="not_exportable") from None


def _problem_now(context: Context, deployment: Row[Any]) -> Problem:
    # A pending deployment was checked against all active ones. Counting them again would count its predecessor twice.
    others = Reserved()
    if deployment.status == "active":
        with context.engine.connect() as connection:
            others = allocations.reserved_on(
                connection, deployment.topology_id, tenant=deployment.tenant, but=deployment.id
            )
    job = find_job(context, deployment.job_id)
    problem: Problem = context.problem_of(job.id, job.kind).model_copy(update={"reserved": others})
    revision = later_revision(context, job)
    return revision.whole_problem(problem, planned_revision(job), others) if revision else problem


def _with_stored_numbers(
    context: Context, deployment: Row[Any], problem: Problem, placement: Placement
) -> OpenFlowExport:
    """Writes the rules without a lock, and starts again if another export has given out numbers meanwhile."""
    for _ in range(_MOST_RACES):
        with context.engine.connect() as connection:
            rows = {
                row.deployment_id: row for row in switch_numbers.rows_on(connection, deployment.topology_id)
            }
        of_links = rows.pop(OF_LINKS, None)
        own = [row for row in rows.values() if row.lineage_id == deployment.lineage_id]
        # A held re-plan that was deleted counts as earlier, so that its rules become obsolete.
        earlier = [row for row in own if row.created_at < deployment.created_at or not row.is_deployed]
        numbers = Numbers(
            deployment.lineage_id,
            from_json(of_links.content) if of_links else {},
            earlier=[_assignment(row) for row in earlier],
            later=[_assignment(row) for row in own if row not in earlier],
            others=_of_other_lineages(rows.values(), deployment),
        )
        export = to_openflow(problem, placement, numbers)
        contents = to_json(numbers.used).decode(), to_json(numbers.link_ports).decode()
        if of_links and deployment.id in rows and contents == (rows[deployment.id].content, of_links.content):
            return export
        outdated = [name for name, row in rows.items() if not row.is_running]
        outdated += [row.deployment_id for row in earlier[:-_EARLIER_EXPORTS_KEPT] if not row.is_deployed]
        with context.engine.begin() as connection:
            if documents.lock_topology(connection, deployment.topology_id) is None:
                raise NotFoundError("deployment", deployment.id)
            if switch_numbers.last_change(connection, deployment.topology_id) == (
                of_links and of_links.created_at
            ):
                switch_numbers.save(connection, deployment, *contents, outdated)
                return export
    raise UnavailableError("busy", "too many exports of this topology are made at once; try again")


def _of_other_lineages(rows: Collection[Row[Any]], deployment: Row[Any]) -> list[Assignment]:
    """Reads their numbers, and the matches of the exports whose rules are meant to be in the switches.

    Those are the exports of the present deployments, or a lineage's last one if these have not been exported.
    """
    exported = {row.lineage_id for row in rows if row.is_deployed}
    last = {row.lineage_id: row for row in rows if row.is_running and row.lineage_id not in exported}
    return [
        _assignment(
            row,
            has_rules=row.is_deployed or last.get(row.lineage_id) is row,
            is_foreign=None not in (row.tenant, deployment.tenant) and row.tenant != deployment.tenant,
        )
        for row in rows
        if row.lineage_id != deployment.lineage_id
    ]


def _assignment(row: Row[Any], *, has_rules: bool = False, is_foreign: bool = False) -> Assignment:
    content = from_json(row.content)
    ingresses = [Ingress(*each) for each in content["ingresses"]] if has_rules else []
    return Assignment(content["numbers"], ingresses, is_foreign)

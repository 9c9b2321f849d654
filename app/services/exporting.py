"""A deployment in an orchestrator's terms."""

from app.exports import Export, ExportFormat, Qos, export
from app.services.books import reserved_on
from app.services.context import Context
from app.services.deployments import find_deployment
from app.services.errors import ParameterError
from app.services.networks import deployed_problem
from app.services.replanning import placement_in
from solvers.chains.model.running import Reserved
from solvers.validation import InputError


def export_deployment(context: Context, deployment_id: str, format: ExportFormat, qos: Qos | None) -> Export:
    if qos and format != "kubernetes":
        raise ParameterError("qos", "is for the format 'kubernetes'")
    deployment = find_deployment(context, deployment_id)
    others = (
        Reserved()
    )  # a pending one has its room beside all that runs, and would count its predecessor twice
    if deployment.status == "active":
        with context.engine.connect() as connection:
            others = reserved_on(connection, deployment.topology_id, but=deployment.id)
    problem = deployed_problem(context, deployment.job_id).model_copy(update={"reserved": others})
    placement = placement_in(deployment.content)
    try:
        return export(problem, placement, format, deployment_id=deployment.lineage_id, qos=qos or "burstable")
    except InputError as refusal:
        reasons = [
            f"in the deployment's problem, at {each.pointer}: {each.detail}" for each in refusal.errors
        ]
        raise ParameterError("format", *reasons, code="not_exportable") from None

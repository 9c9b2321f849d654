"""Translates a placement into an orchestrator's format."""

from typing import Literal

from app.exports.kubernetes import KubernetesExport, Qos, to_kubernetes
from app.exports.osm import OsmExport, to_osm
from solvers.chains import Placement, Problem

__all__ = ["Export", "ExportFormat", "Qos", "export"]

ExportFormat = Literal["kubernetes", "osm"]
Export = KubernetesExport | OsmExport


def export(
    problem: Problem,
    placement: Placement,
    format: ExportFormat,
    *,
    deployment_id: str,
    qos: Qos = "burstable",
) -> Export:
    """Translates a valid placement for Kubernetes or OSM. Raises InputError, with pointers into the problem.

    Names derive from `deployment_id`. Pass the same id after a re-plan, so that unchanged instances keep their names.
    """
    if format == "kubernetes":
        return to_kubernetes(problem, placement, deployment_id, qos)
    return to_osm(problem, placement, deployment_id)

"""Translates a placement into the format of an orchestrator, of routers or of switches."""

from typing import Literal

from app.exports.kubernetes import KubernetesExport, Qos, to_kubernetes
from app.exports.openflow import OpenFlowExport, to_openflow
from app.exports.osm import OsmExport, to_osm
from app.exports.segment_routing import SegmentRoutingExport, to_segment_routing

__all__ = ["Export", "ExportFormat", "Qos", "to_kubernetes", "to_openflow", "to_osm", "to_segment_routing"]

ExportFormat = Literal["kubernetes", "osm", "segment_routing", "openflow"]
Export = KubernetesExport | OsmExport | SegmentRoutingExport | OpenFlowExport

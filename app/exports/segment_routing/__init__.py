"""Exports a placement's routes as segment-routing policies, with their configuration for FRR."""

from app.exports.segment_routing.models import SegmentRoutingExport
from app.exports.segment_routing.policies import DEFAULT_DEPTH, to_segment_routing

__all__ = ["DEFAULT_DEPTH", "SegmentRoutingExport", "to_segment_routing"]

"""Exports a placement's routes as rules for Open vSwitch."""

from app.exports.openflow.models import OpenFlowExport
from app.exports.openflow.numbers import Assignment, Numbers
from app.exports.openflow.translate import to_openflow

__all__ = ["Assignment", "Numbers", "OpenFlowExport", "to_openflow"]

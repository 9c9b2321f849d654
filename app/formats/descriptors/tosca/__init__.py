"""SOL001's TOSCA templates, and Tacker's from before it."""

from app.formats.descriptors.tosca.read import is_template, outlines_in

__all__ = ["is_template", "outlines_in"]

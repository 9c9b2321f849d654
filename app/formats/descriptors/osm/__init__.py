"""OSM's two dialects: SOL006, and the classic one from before release 9."""

from app.formats.descriptors.osm.wrappers import outlines_in

__all__ = ["outlines_in"]

"""A placement as requests to ETSI OSM, each to instantiate one network service."""

from app.exports.osm.export import OsmExport, to_osm

__all__ = ["OsmExport", "to_osm"]

"""Tells a text's format by its content, and names the kinds that are not read."""

import re

from app.formats.notes import OtherKindError, quoted

_GML = r"^[ \t]*(?:\w+[ \t]+(?:\"[^\"\n]*\"|[\d.]+)[ \t]+){0,3}graph\s*\["
_TOP_FIELDS = "nodes|links|edges|topology|servers|requests|demands|flows|apiVersion|name"
_SIGNS = {
    "xml": re.compile(r"\A\s*<"),
    "sndlib": re.compile(r"\A\s*\?SNDlib|^[ \t]*(NODES|DEMANDS)[ \t]*\(", re.MULTILINE),
    "repetita": re.compile(r"^(NODES|DEMANDS) [0-9]+[ \t]*\n\s*label\s", re.MULTILINE),
    "json": re.compile(r'\A\s*(\{|\[\s*([{\[\]"0-9]|\Z))|^[ \[]*\{ *("|$)', re.MULTILINE),
    "gml": re.compile(_GML, re.MULTILINE | re.IGNORECASE),
    "yaml": re.compile(
        rf"""^[ \t]*["']?({_TOP_FIELDS})["']?[ \t]*:[ \t]*([\[{{&#].*)?$|^ *- +\{{?["']?\w+["']?: |^ +[\w-]+:( |$)""",
        re.MULTILINE | re.IGNORECASE,
    ),
}
_OTHER_TEXTS = {
    "Graphviz's DOT": re.compile(r'^[ \t]*(strict +)?(di)?graph( +[\w"]+)? *\{', re.MULTILINE),
    "a Pajek network": re.compile(r"^\*vertices +[0-9]", re.MULTILINE | re.IGNORECASE),
    "a BRITE topology": re.compile(r"\ATopology: \( *[0-9]+ Nodes"),
    "a Python script": re.compile(r"^(from [\w.]+ )?import \w", re.MULTILINE),
}
_OTHER_DOCUMENTS = {
    "GeoJSON": {"type", "features"},
    "a GNPy network, whose workbook is read": {"elements", "connections"},
    "an answer of NetBox's API, whose CSV export is read": {"count", "results"},
    "networkx's adjacency data, whose node-link data is read": {"nodes", "adjacency"},
    "an OpenAPI description": {"openapi"},
    "a Kubernetes manifest, where its nodes and pods are read": {"apiVersion", "kind"},
    "an IETF network (RFC 8345)": {"ietf-network:networks"},
    "a network service's descriptor": {"nsd"},
    "a VNF's descriptor": {"vnfd"},
    "a TOSCA descriptor": {"tosca_definitions_version"},
    "a catalogue of VNF types": {"vnfs"},
}


def syntax_of(text: str) -> str:
    """One of `_SIGNS`, or `csv`."""
    if not text.lstrip().startswith(("<", "{", "[")):
        for kind, sign in _OTHER_TEXTS.items():
            if sign.search(text[:10_000]):
                raise OtherKindError(
                    f"the file is {kind}, which is not read; export it as GraphML, GML or CSV"
                )
    return next((kind for kind, sign in _SIGNS.items() if sign.search(text)), "csv")


def other_document(document: object, wanted: str) -> OtherKindError:
    """For JSON or YAML that holds nothing `wanted`."""
    fields = list(document) if isinstance(document, dict) else []
    kind = next((name for name, signs in _OTHER_DOCUMENTS.items() if signs <= set(fields)), None)
    has = f"its fields are {', '.join(map(quoted, fields[:8]))}" if fields else "it has no fields"
    return OtherKindError(
        f"the file is JSON or YAML of a kind that is not read ({kind or has}); give {wanted}"
    )

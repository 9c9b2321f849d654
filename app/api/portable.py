"""Rewrites the OpenAPI file into the forms that the generators of Go, Java and TypeScript clients get right.

What is accepted and sent stays the same. tests/api/test_spec.py keeps the other forms out.
"""

from collections.abc import Iterator
from typing import Any

from fastapi import FastAPI

Schema = dict[str, Any]

_SCHEMAS = "#/components/schemas/"
_NULL = {"type": "null"}
_FORMATS = {"integer": "int64", "number": "double"}  # otherwise Go and Java clients use 32 bits
# Names for unions, keyed by their members' names or types. Generators would use the first field with that union.
_UNION_NAMES = {
    frozenset({"SolverOptions", "DatacenterOptions", "ScheduleOptions"}): "AnySolverOptions",
    frozenset({"Placement", "DatacenterPlacement"}): "AnyPlacement",
    frozenset({"ChainsProblem", "DatacenterProblem", "ScheduleProblem"}): "AnyProblem",
    frozenset({"JobRequest", "DatacenterJobRequest", "ScheduleJobRequest"}): "AnyJobRequest",
    frozenset({"KubernetesExport", "OsmExport", "SegmentRoutingExport", "OpenFlowExport"}): "AnyExport",
    frozenset({"string", "Step"}): "ChainStep",
    frozenset({"string", "NodeEnd"}): "LinkEnd",
    frozenset({"object", "string"}): "Weights",
    frozenset({"integer", "string"}): "RequestCount",
}


def make_spec_portable(app: FastAPI) -> None:
    generate = app.openapi

    def portable() -> dict[str, Any]:
        if app.openapi_schema is None:
            _rewrite(generate())  # FastAPI caches this dict, so it is changed in place
        return app.openapi_schema or {}

    app.openapi = portable  # type: ignore[method-assign]


def schemas_in(part: object) -> Iterator[Schema]:
    """Yields every object in the OpenAPI file that may be a schema, the innermost first."""
    if isinstance(part, dict):
        for key, value in list(part.items()):
            if key == "properties":
                yield from schemas_in(list(value.values()))
            elif key not in ("examples", "default", "discriminator"):
                yield from schemas_in(value)
        yield part
    elif isinstance(part, list):
        for item in part:
            yield from schemas_in(item)


def _rewrite(spec: dict[str, Any]) -> None:
    named = spec["components"]["schemas"]
    unions: dict[str, Schema] = {}
    for schema in list(schemas_in(spec)):
        if isinstance(schema.get("type"), str) and schema["type"] in _FORMATS:
            schema.setdefault("format", _FORMATS[schema["type"]])
        _name_union(schema, named, unions)
    _name_weights(unions)
    _name_kinds(named, unions)
    spec["components"]["schemas"] = dict(sorted((named | unions).items()))


def _name_union(schema: Schema, named: dict[str, Schema], unions: dict[str, Schema]) -> None:
    """Makes a union a named schema of its own, without null and without a default."""
    listed = schema.get("anyOf") or schema.get("oneOf") or []
    members = [member for member in listed if member != _NULL]
    key = frozenset(member.get("$ref", "").removeprefix(_SCHEMAS) or member.get("type") for member in members)
    if len(members) < 2 or (name := _UNION_NAMES.get(key)) is None:
        return
    # With `oneOf`, TypeScript would have every body give its `kind`, and Go would need a validator for it.
    unions[name] = {"anyOf": members} | _discriminator(members, named)
    for keyword in ("anyOf", "oneOf", "default", "title"):
        schema.pop(keyword, None)
    reference = {"$ref": _SCHEMAS + name}
    schema |= {"anyOf": [reference, _NULL]} if _NULL in listed else reference


def _discriminator(members: list[Schema], named: dict[str, Schema]) -> Schema:
    if not all("$ref" in member for member in members):
        return {}
    fields = {
        member["$ref"]: named[member["$ref"].removeprefix(_SCHEMAS)]["properties"] for member in members
    }
    name = next(
        name for name in ("kind", "format") if all("const" in each.get(name, ()) for each in fields.values())
    )
    return {
        "discriminator": {
            "propertyName": name,
            "mapping": {each[name]["const"]: ref for ref, each in fields.items()},
        }
    }


def _name_weights(unions: dict[str, Schema]) -> None:
    """Names the map of weights. Java can't have a bare map in a union, and needs a field to generate a class."""
    members = unions["Weights"]["anyOf"]
    [by_name], [word] = ([each for each in members if each["type"] == kind] for kind in ("object", "string"))
    unions["WeightsByName"] = by_name | {"properties": {"latency": by_name["additionalProperties"]}}
    unions["Weights"]["anyOf"] = [{"$ref": f"{_SCHEMAS}WeightsByName"}, word]


def _name_kinds(named: dict[str, Schema], added: dict[str, Schema]) -> None:
    """Makes each `kind` and `format` a named enum, as Java ignores discriminators and Go checks only named enums."""
    for schema in named.values():
        fields = schema.get("properties", {})
        for field in ("kind", "format"):
            if value := fields.get(field, {}).get("const"):
                name = f"{value.title()}{field.title()}"
                added[name] = {"type": "string", "enum": [value]}
                fields[field] = {"$ref": _SCHEMAS + name, "description": fields[field]["description"]}

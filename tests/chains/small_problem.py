"""A problem and a valid placement small enough to check in the head, as JSON for tests to edit.

a ---ab--- b ---bc--- c      r: 10 Mbps from a to c, through `fw` (which halves it), then `nat`
          sb         sc
"""


def small_problem():
    return {
        "topology": {
            "nodes": [{"id": "a"}, {"id": "b"}, {"id": "c"}],
            "servers": [
                {"id": "sb", "node": "b", "resources": {"cpu": 8}},
                {"id": "sc", "node": "c", "resources": {"cpu": 8}},
            ],
            "links": [
                {"id": "ab", "source": "a", "target": "b", "delay_ms": 1},
                {"id": "bc", "source": "b", "target": "c", "delay_ms": 2},
            ],
        },
        "vnfs": [
            {"id": "fw", "resources": {"cpu": 4}, "delay_ms": 3, "bandwidth_factor": 0.5},
            {"id": "nat", "resources": {"cpu": 2}, "delay_ms": 4},
        ],
        "requests": [{"id": "r", "source": "a", "target": "c", "bandwidth_mbps": 10, "chain": ["fw", "nat"]}],
    }


def small_placement():
    return {
        "instances": [
            {"id": "fw1", "vnf": "fw", "server": "sb"},
            {"id": "nat1", "vnf": "nat", "server": "sc"},
        ],
        "routes": [{"request": "r", "instances": ["fw1", "nat1"], "segments": [["ab"], ["bc"], []]}],
        "rejected": [],
    }


def edited(document, edits):
    """The document with a value set at each JSON Pointer; a last part of "-" appends."""
    for pointer, value in edits.items():
        *path, last = [int(part) if part.isdigit() else part for part in pointer.split("/")[1:]]
        parent = document
        for part in path:
            parent = parent[part]
        if last == "-":
            parent.append(value)
        else:
            parent[last] = value
    return document


def pointers(document, at=""):
    """The JSON Pointer of everything in a document."""
    if isinstance(document, dict | list):
        for key, value in document.items() if isinstance(document, dict) else enumerate(document):
            yield f"{at}/{key}"
            yield from pointers(value, f"{at}/{key}")

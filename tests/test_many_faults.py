"""Input with very many faults gets the same first faults as ever, and the rest cost nothing."""

import copy
import json
import tracemalloc
from random import Random
from typing import Annotated

import pytest
from pydantic import BeforeValidator, ValidationError

from app import samples
from app.formats.requests import RequestOptions, read_requests
from app.formats.topology import TopologyOptions, read_topology
from solvers import chains, datacenter, piecewise, scheduling
from solvers.chains.examples import EXAMPLES
from solvers.chains.model.problem import sharing_steps
from solvers.datacenter.generator import generate_problem as generate_datacenter
from solvers.decision import Preferences
from solvers.scheduling.generator import generate_problem as generate_schedule
from solvers.validation import MAX_ERRORS, InputError, Model, field_errors, parse

MANY = 200_000
JUNK = [None, 1, -1, "", "x", True, [], {}, [1] * 70, [[]] * 9, {f"k{i}": [] for i in range(70)}]


def outcome(model, data):
    try:
        return parse(model, data).model_dump(exclude_unset=True)
    except InputError as refusal:
        return refusal.errors


def outcome_of_pydantic(model, data):
    try:
        return model.model_validate(data).model_dump(exclude_unset=True)
    except ValidationError as error:
        return field_errors(model, error.errors())


def damage(value, draw, rate):
    if draw.random() < rate:
        return copy.deepcopy(draw.choice(JUNK))
    if isinstance(value, list):
        return [damage(item, draw, rate) for item in value]
    if not isinstance(value, dict):
        return value
    strays = {f"stray{i}": 1 for i in range(draw.choice([1, 60]))} if draw.random() < rate else {}
    return strays | {key: damage(item, draw, rate) for key, item in value.items() if draw.random() >= rate}


@pytest.mark.parametrize(
    "make",
    [
        EXAMPLES["nsf"].problem,
        lambda: generate_datacenter("fat_tree", 8),
        lambda: generate_schedule(5, 40),
        lambda: Preferences(
            weights={f"w{i}": 1 for i in range(200)}, limits={f"l{i}": {"min": 1} for i in range(200)}
        ),
    ],
)
def test_pieces_give_the_answer_that_the_whole_gives(make, monkeypatch):
    sound = make()
    draw = Random(1)
    for _ in range(30):
        monkeypatch.setattr(piecewise, "_PIECE_VALUES", draw.choice([2, 20, 200]))
        monkeypatch.setattr(piecewise, "_PIECE_ITEMS", draw.choice([1, 3, 16]))
        data = damage(sound.model_dump(mode="json"), draw, draw.choice([0, 0.002, 0.03, 0.2]))
        untouched = copy.deepcopy(data)
        assert outcome(type(sound), data) == outcome_of_pydantic(type(sound), data)
        assert data == untouched


def test_nothing_is_cut_from_input_that_a_validator_makes_sound():
    class Lenient(Model, extra="allow"):
        numbers: Annotated[list[int], BeforeValidator(lambda texts: [int(text) for text in texts])]

    assert parse(Lenient, {"numbers": ["1"] * 20_000}).numbers == [1] * 20_000


def names(count=MANY, value=1):
    return {f"k{index}": value for index in range(count)}


def requests(chain, count=MANY // 100):
    return [
        {"id": f"r{i}", "source": "a", "target": "a", "bandwidth_mbps": 1, "chain": chain}
        for i in range(count)
    ]


def problem(**parts):
    return {"topology": {"nodes": [{"id": "a"}]}, "requests": requests([], 1)} | parts


def previous(segments):
    return {"placement": {"routes": [{"request": "r", "instances": [], "segments": segments}]}}


def import_requests(content):
    return read_requests(content, RequestOptions())


def import_topology(content):
    return read_topology(content, TopologyOptions())


def refusal_and_peak_mb(read, data):
    tracemalloc.start()
    try:
        with pytest.raises(InputError) as refusal:
            read(data)
        return refusal.value.errors, tracemalloc.get_traced_memory()[1] / 2**20
    finally:
        tracemalloc.stop()


LONG_KEY = "k" * 100_000
FLOODS = {
    "steps": (chains.parse_problem, lambda: problem(requests=requests([1] * 100)), "/requests/0/chain/49"),
    "unknown VNFs": (
        chains.parse_problem,
        lambda: problem(requests=requests(["x"] * 100)),
        "/requests/0/chain/49",
    ),
    "unknown keys": (chains.parse_problem, lambda: problem(**names()), "/k49"),
    "dict": (
        chains.parse_problem,
        lambda: problem(idle_prices={"resources": names(value="")}),
        "/idle_prices/resources/k49",
    ),
    "nested lists": (
        chains.parse_problem,
        lambda: problem(previous=previous([[1] * 400] * 400)),
        "/previous/placement/routes/0/segments/0/49",
    ),
    "long key": (
        chains.parse_problem,
        lambda: problem(reserved={"servers": {LONG_KEY: names(500, "")}}, **names(60)),
        "/k47",
    ),
    "services": (
        datacenter.parse_problem,
        lambda: {"services": [{"id": "s", "arrival_rate": 1, "vnfs": [1] * MANY}]},
        "/services/0/vnfs/46",
    ),
    "VMs": (scheduling.parse_problem, lambda: {"vms": [{}] * MANY}, "/vms/49/id"),
    "weights": (lambda data: parse(Preferences, data), lambda: {"weights": names(value=-1)}, "/weights/k49"),
    "file of strays": (
        import_requests,
        lambda: json.dumps({"requests": [1] * MANY}).encode(),
        "/requests/49",
    ),
    "file of requests": (import_requests, lambda: json.dumps([{}] * (MANY // 4)).encode(), "/16/target"),
    "file of nodes": (import_topology, lambda: json.dumps({"nodes": [1] * MANY}).encode(), "/nodes/49"),
}


@pytest.mark.parametrize(("read", "make", "last"), FLOODS.values(), ids=FLOODS)
def test_a_flood_of_faults_takes_little_memory(read, make, last):
    errors, peak_mb = refusal_and_peak_mb(read, make())
    assert (len(errors), errors[-1].pointer) == (MAX_ERRORS, last)
    assert peak_mb < 15


def test_a_sheet_is_read_only_up_to_its_first_bad_row():
    errors, peak_mb = refusal_and_peak_mb(import_requests, b"source,target,bandwidth\n" + b"x\n" * MANY)
    assert errors[0].detail == "row 2, column 'target': a value is required"
    assert peak_mb < 15


def test_the_last_row_of_a_long_sheet_can_settle_its_decimal_mark():
    sheet = b"source;target;bandwidth\n" + b"a;b;1,500\n" + b"a;b;1\n" * 10_000 + b"a;b;2,5\n"
    assert import_requests(sheet).requests[0].bandwidth_mbps == 1.5


def test_steps_are_shared_only_on_request():
    data = samples.PROBLEM | {"requests": [samples.REQUESTS[0] | {"chain": [samples.VNFS[0]["id"]] * 2}]}
    with sharing_steps():
        shared = chains.parse_problem(data)
    own = chains.parse_problem(data)
    assert shared.model_dump_json(exclude_unset=True) == own.model_dump_json(exclude_unset=True)
    assert shared.requests[0].chain[0] is shared.requests[0].chain[1]
    assert own.requests[0].chain[0] is not own.requests[0].chain[1]

import copy
import pickle

import pytest

from solvers.chains.checks import parse_problem
from solvers.chains.generator.worked_example import worked_example
from solvers.chains.model.problem import Problem
from solvers.validation import MAX_ERRORS, InputError
from tests.chains.random_problems import random_problem
from tests.chains.small_problem import edited, pointers, small_problem


def refusal(edits):
    with pytest.raises(InputError) as caught:
        parse_problem(edited(small_problem(), edits))
    return caught.value


@pytest.mark.parametrize(
    ("pointer", "value", "detail"),
    [
        ("/requests/0/source", "A", "unknown node 'A'; did you mean 'a'?"),
        ("/requests/0/target", "z", "unknown node 'z'"),
        ("/requests/0/chain/1", "natt", "unknown VNF 'natt'; did you mean 'nat'?"),
        ("/requests/0/chain/1", 3, "must be a VNF id, or an object with 'vnf' and 'resources'"),
        ("/requests/0/chain/1", "", "must not be empty"),
        ("/requests/0/bandwidth_mbps", "10", "must be a number"),
        ("/requests/0/bandwidth_mbps", True, "must be a number"),
        ("/requests/0/bandwidth_mbps", -1, "must be greater than or equal to 0"),
        ("/requests/0/bandwidth_mbps", float("nan"), "must be a finite number"),
        ("/requests/0/id", "a\x00", "must not contain NUL or a lone surrogate"),
        ("/requests", [], "must not be empty, unless there are 'network_services'"),
        ("/rule", {}, "unknown field 'rule'; did you mean 'rules'?"),
        ("/topology/links/0/capacity", 1, "unknown field 'capacity'; did you mean 'capacity_mbps'?"),
        ("/topology/links/0/capacity_mbps", 0, "must be greater than 0"),
        ("/topology/links/0/duplex", "half", "must be 'full' or 'shared'"),
        ("/topology/links/0/target", "a", "the link joins node 'a' to itself"),
        ("/topology/links/0/source", "z", "unknown node 'z'"),
        ("/topology/links/1/id", "ab", "the id 'ab' is already used by item 0"),
        ("/topology/servers/1/id", "sb", "the id 'sb' is already used by item 0"),
        ("/topology/servers/0/node", "z", "unknown node 'z'"),
        ("/vnfs/0/max_instances", 1.5, "must be a whole number"),
    ],
)
def test_a_bad_value_is_named_with_its_place(pointer, value, detail):
    assert str(refusal({pointer: value})) == f"{pointer}: {detail}"


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ({"/topology/nodes/-": {}}, "/topology/nodes/3/id: this field is required"),
        ({"/topology/nodes/-": {"id": "a"}}, "/topology/nodes/3/id: the id 'a' is already used"),
        ({"/vnfs/-": small_problem()["vnfs"][1]}, "/vnfs/2/id: the id 'nat' is already used"),
        ({"/requests/-": small_problem()["requests"][0]}, "/requests/1/id: the id 'r' is already used"),
        ({"/topology/servers/0/vnfs": ["x"]}, "/topology/servers/0/vnfs/0: unknown VNF 'x'"),
        (
            {"/topology/servers/0/idle_w": 5, "/topology/servers/0/max_w": 4},
            "/topology/servers/0/max_w: must",
        ),
        ({"/vnfs/0/resources": {"a/b~": -1}}, "/vnfs/0/resources/a~1b~0: must be greater"),
        ({"/vnfs/0/bandwidth_factor": 1e15}, "/requests/0/chain/0: bandwidth factors raise the traffic"),
        ({"/requests/0/chain/0": {"vnf": "x", "resources": {"cpu": 1}}}, "/requests/0/chain/0/vnf: unknown"),
        (
            {"/requests/0/chain/0": {"vnf": "fw", "resource": {}}},
            "/requests/0/chain/0/resource: unknown field 'resource'; did you mean 'resources'?",
        ),
    ],
)
def test_faults_between_fields_are_named(edits, message):
    assert str(refusal(edits)).startswith(message)


def test_junk_anywhere_is_accepted_or_refused_with_a_pointer():
    sound = edited(small_problem(), {"/requests/0/chain/0": {"vnf": "fw", "resources": {"cpu": 1}}})
    for pointer in pointers(sound):
        for junk in (None, True, -1, 10**400, float("inf"), "", "\ud800", "x" * 3000, [], [[]], {"": {}}):
            try:
                parse_problem(edited(copy.deepcopy(sound), {pointer: junk}))
                errors = []
            except InputError as error:
                errors = error.errors
            assert errors or junk == [], (pointer, junk)
            assert all(error.pointer.startswith("/") and error.detail.encode() for error in errors)


def test_errors_are_reported_together_up_to_a_limit():
    [request] = small_problem()["requests"]
    errors = refusal({"/requests": [request | {"id": f"r{i}", "source": "z"} for i in range(500)]}).errors
    assert [error.pointer for error in errors] == [f"/requests/{i}/source" for i in range(MAX_ERRORS)]


def test_a_refusal_can_be_moved_and_pickled():
    moved = pickle.loads(pickle.dumps(refusal({"/requests": []}).under("/problem")))
    assert str(moved) == "/problem/requests: must not be empty, unless there are 'network_services'"


def test_problems_survive_json():
    for problem in [worked_example(), *map(random_problem, range(30))]:
        assert parse_problem(problem.model_dump(mode="json")) == problem
        assert Problem.model_validate_json(problem.model_dump_json(exclude_defaults=True)) == problem

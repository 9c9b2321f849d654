import json
import os
import re
from pathlib import Path

import pytest
from jsonschema import Draft4Validator, FormatChecker
from ruamel.yaml import YAML

from app.exports import to_osm
from solvers.validation import InputError

SPEC = os.environ.get("OSM_OPENAPI")


@pytest.fixture
def hostile(hostile):
    """Without the names of steps that OSM refuses."""
    with pytest.raises(
        InputError, match=r"/requests/16/chain/0/name: OSM refuses '\(' in a `member-vnf-index`"
    ) as refusal:
        exported(hostile)
    refused = [each for each in hostile.problem["requests"] if "(" in each["id"]]
    assert len(refusal.value.errors) == len(refused)
    for request in refused:
        request["chain"][0]["name"] = None
    return hostile


def exported(plan):
    return to_osm(*plan.parsed(), "d1")


def test_each_chain_is_a_request_with_a_vim_for_each_step(plan, vims):
    result = exported(plan)
    web, voice = result.services
    assert (web.request, voice.request) == ("web", "voice")
    assert set(web.body) == {"nsName", "nsdId", "vimAccountId", "vnf"}
    assert web.body["vnf"] == [
        {"member-vnf-index": "1", "vimAccountId": vims[0]},
        {"member-vnf-index": "edge", "vimAccountId": vims[1]},
    ]
    assert voice.body["vnf"] == [{"member-vnf-index": "1", "vimAccountId": vims[1]}]
    assert [service.body["vimAccountId"] for service in result.services] == vims
    assert {warning.code: warning.ids for warning in result.warnings} == {
        "routes": ["web", "voice", "plain"],
        "rejected": ["refused"],
        "several_vims": ["web"],
        "member_index": ["web", "voice"],
        "descriptor": ["web", "voice"],
        "shared_instances": ["i2"],
        "servers": ["s1", "s2"],
        "empty_chain": ["plain"],
    }


def test_the_manual_fills_in_descriptors(plan, vims, documented_jq):
    descriptors = json.dumps({"fw>nat": vims[1], "nat": vims[0]})
    bodies = documented_jq(".services[]", exported(plan), "--argjson", "nsd", descriptors)
    assert [body["nsdId"] for body in bodies] == [vims[1], vims[0]]


def test_any_ids_give_plain_distinct_names_and_stay_text(hostile):
    services = exported(hostile).services
    assert len({service.body["nsName"] for service in services}) == len(hostile.problem["requests"])
    for service in services:
        assert re.fullmatch("[a-z0-9-]{1,63}", service.body["nsName"])
        assert service.body["vnf"][0]["member-vnf-index"] == (
            "1" if "(" in service.request else service.request
        )


@pytest.mark.skipif(not SPEC, reason="OSM_OPENAPI does not name a copy of OSM's OpenAPI file")
def test_bodies_meet_osms_own_spec(plan, hostile):
    components = YAML(typ="safe").load(Path(SPEC))["components"]
    schema = components["schemas"]["InstantiateNsRequest"] | {"components": components}
    validator = Draft4Validator(schema, format_checker=FormatChecker())
    for service in exported(plan).services + exported(hostile).services:
        validator.validate(service.body)
    for fault in ({"vnf": []}, {"vimAccountId": "vim"}, {"vnf": [{"member-vnf-index": 1}]}):
        assert not validator.is_valid(service.body | fault)


def test_a_missing_label_is_named_for_used_servers_only(plan):
    plan.problem["topology"]["nodes"][0]["labels"] = {}
    with pytest.raises(InputError, match="server 's1' or its node needs the label") as refusal:
        exported(plan)
    assert [error.pointer for error in refusal.value.errors] == ["/topology/servers/0/labels/vim_account_id"]


@pytest.mark.parametrize("value", ["", "openstack-1", "1" * 32])
def test_a_vim_must_be_a_uuid(plan, value):
    plan.problem["topology"]["servers"][1]["labels"]["vim_account_id"] = value
    with pytest.raises(InputError, match="of server 's2' must be a UUID"):
        exported(plan)


def test_a_name_may_not_repeat_another_steps_index(plan):
    plan.problem["requests"][0]["chain"][1]["name"] = "1"
    with pytest.raises(InputError, match="/requests/0/chain: 2 steps of request 'web'"):
        exported(plan)


def test_a_backup_with_instances_of_its_own_is_a_service_too(plan, vims):
    for request in plan.problem["requests"][:2]:
        request["protection"] = "link"
    plan.placement["instances"].append({"id": "i3", "vnf": "nat", "server": "s1"})
    web, voice, _ = plan.placement["routes"]
    web["backup"] = {"instances": web["instances"], "segments": web["segments"]}
    voice["backup"] = {"instances": ["i3"], "segments": voice["segments"]}
    services = exported(plan).services
    assert [(each.request, each.is_backup) for each in services] == [
        ("web", False),
        ("voice", False),
        ("voice", True),
    ]
    assert [each.body["vimAccountId"] for each in services[1:]] == vims[::-1]
    assert len({each.body["nsName"] for each in services}) == 3

"""`chainplace bottlenecks`, `shopping-list` and `alternatives`, against a running service."""

import json

import pytest

from tests.cli.test_solve import rows


@pytest.fixture
def explain(chainplace, solve, saved, problem, service_url):
    problem["topology"]["links"][0]["capacity_mbps"] = 40
    problem["topology"]["servers"] += [
        {"id": "[dear]", "node": "Mainz", "resources": {"cpu": 4}, "license_cost": 7},
        {"id": "small", "node": "Köln", "resources": {"cpu": 1}},
    ]
    problem["requests"].append(problem["requests"][0] | {"id": "big", "bandwidth_mbps": 50})
    choice = json.loads(solve(saved(problem), "--objectives", "license_cost", "--json").stdout)["selection"]
    ids = choice["job_id"], choice["solution"]["id"]
    return lambda command, *more: chainplace(command, *ids, *more, "--url", service_url)


def test_bottlenecks(explain):
    assert {"server s1 50.0%", "link a 25.0% big"} <= set(rows(explain("bottlenecks").stdout))
    assert "shows 1 more" in explain("bottlenecks", "--limit", 1).stdout
    assert json.loads(explain("bottlenecks", "--json").stdout)["total"] == 2


def test_shopping_list(explain):
    shown = rows(explain("shopping-list").stdout)
    assert {"link a 40 20 60 big", "Buying 1 item lets in 1 request."} <= set(shown)
    assert json.loads(explain("shopping-list", "--json").stdout)["admitted"] == ["big"]


def test_alternatives(explain):
    shown = rows(explain("alternatives", "i0").stdout)
    assert "[dear] license_cost +7, total_cost +7" in shown
    assert "small forbidden: the instances on server 'small' take 2 of 'cpu', but it has 1" in shown
    assert len(json.loads(explain("alternatives", "i0", "--limit", 1, "--json").stdout)["items"]) == 1


@pytest.mark.parametrize("name", ["a/b c", "%2F?#", ".."])
def test_an_instance_id_reaches_the_service_as_typed(explain, name):
    result = explain("alternatives", name)
    assert (result.exit_code, result.stderr) == (1, f"error: there is no instance {name!r}\n")

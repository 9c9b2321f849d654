"""No price is dropped in silence, and no goal is idle in silence."""

import copy
import re

import pytest

from app import samples
from solvers.chains import SolverOptions, parse_problem, warnings_for
from solvers.chains.model import problem as model
from solvers.chains.warnings import PRICES

SEEN_BY = {
    "energy_price": "energy_cost",
    "deploy_cost": "installation_cost",
    "license_cost": "license_cost",
    "resource_prices": "resource_cost",
    "vnf_prices": "resource_cost",
    "cost_per_mbps": "link_cost",
    "cost_per_route": "link_cost",
    "slo_penalty": "slo_cost",
    "resources": "fragmentation",
    "bandwidth": "fragmentation",
}


def unpriced():
    data = copy.deepcopy(samples.PROBLEM) | {"idle_prices": {}}
    for server in data["topology"]["servers"]:
        server["license_cost"] = 0
    return data


def details(data, *objectives, code="unused_prices"):
    options = SolverOptions(objectives=list(objectives) or None)
    return [each.detail for each in warnings_for(parse_problem(data), options) if each.code == code]


def test_every_price_of_the_model_is_watched():
    parts = {"nodes": model.Node, "servers": model.Server, "links": model.Link}
    parts |= {"vnfs": model.Vnf, "requests": model.Request}
    fields = {(part, name) for part, each in parts.items() for name in each.model_fields}
    prices = {(part, name) for part, name in fields if re.search("cost|price|penalty", name)}
    prices |= {("idle_prices", name) for name in model.IdlePrices.model_fields}
    assert prices == {(price.part, price.field) for price in PRICES}


@pytest.mark.parametrize("price", PRICES, ids=str)
def test_a_price_is_named_until_an_objective_a_sum_or_a_limit_sees_it(price):
    data = unpriced()
    part = (data | data["topology"])[price.part]
    (part if isinstance(part, dict) else part[0])[price.field] = {"cpu": 3} if price.by_name else 3
    seeing = SEEN_BY[price.field]
    remedy = "fragmentation" if seeing == "fragmentation" else "total_cost"
    (detail,) = details(data, "latency", "power")
    assert f": `{price.field}` of `{price.part}`; add `{remedy}` to" in detail
    assert details(data, seeing) == details(data, remedy) == []
    data["custom_objectives"] = {"with": {seeing: 0.1}, "without": {seeing: 0, "hops": 1}}
    assert details(data, "without") == [detail]
    assert details(data | {"limits": {"with": {"max": 9}}}, "latency") == []


def test_the_price_of_a_type_that_nothing_asks_for_is_no_loss():
    data = unpriced()
    data["vnfs"].append({"id": "spare", "resources": {}, "license_cost": 5})
    assert details(data) == []


def test_a_cost_without_any_of_its_prices_is_named():
    data = unpriced() | {
        "custom_objectives": {"money": {"link_cost": 2}, "mixed": {"link_cost": 1, "hops": 1}}
    }
    assert details(data, "money", "mixed", "latency", code="no_prices") == [
        "'money' is 0 for every placement, as the problem has none of its prices: "
        "`cost_per_mbps` of `links`, `cost_per_route` of `links`"
    ]
    assert len(details(data, "total_cost", code="no_prices")) == 1
    data["topology"]["links"][0]["cost_per_mbps"] = 1
    assert details(data, "total_cost", "money", code="no_prices") == []


@pytest.mark.parametrize(("most", "advice"), [(70, ["for 70%, give 0.7"]), (1, [])])
def test_a_limit_on_a_share_that_was_meant_as_percent_is_named(most, advice):
    data = unpriced() | {"limits": {"max_link_utilization": {"max": most}}}
    assert [each.rpartition("; ")[2] for each in details(data, code="limit_above_one")] == advice

"""Warns of goals that are probably not what was meant: ignored prices, costs without prices, and idle limits."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

from solvers.chains.evaluation.evaluate import evaluate
from solvers.chains.model.placement import Placement
from solvers.chains.model.problem import Problem, steps_of
from solvers.chains.objectives import Definitions, definitions_of
from solvers.chains.objectives.entries import MaxLinkUtilization, TotalCost
from solvers.chains.options import SolverOptions, resolve_options
from solvers.search.notice import Notice


class Price(NamedTuple):
    """A field that holds a price in one part of a problem. If it is `by_name`, it maps names to prices."""

    part: str
    field: str
    by_name: bool = False


PRICES = (
    Price("nodes", "energy_price"),
    Price("nodes", "deploy_cost"),
    Price("servers", "license_cost"),
    Price("servers", "deploy_cost"),
    Price("servers", "resource_prices", by_name=True),
    Price("servers", "vnf_prices", by_name=True),
    Price("links", "cost_per_mbps"),
    Price("links", "cost_per_route"),
    Price("links", "deploy_cost"),
    Price("vnfs", "license_cost"),
    Price("vnfs", "deploy_cost"),
    Price("requests", "slo_penalty"),
    Price("idle_prices", "resources", by_name=True),
    Price("idle_prices", "bandwidth"),
)

# A placement that incurs every kind of price. Setting one shows which objectives see it.
_PROBE: dict[str, Any] = {
    "topology": {
        "nodes": [{"id": "a"}, {"id": "b"}],
        "servers": [{"id": "s", "node": "a", "resources": {"cpu": 2}}],
        "links": [{"id": "l", "source": "a", "target": "b", "delay_ms": 1, "capacity_mbps": 2}],
    },
    "vnfs": [{"id": "f", "resources": {"cpu": 1}}],
    "requests": [
        {"id": "r", "source": "a", "target": "b", "bandwidth_mbps": 1, "chain": ["f"], "max_delay_ms": 0}
    ],
}
_PROBE_PLACEMENT = {
    "instances": [{"id": "i", "vnf": "f", "server": "s"}],
    "routes": [{"request": "r", "instances": ["i"], "segments": [[], ["l"]]}],
}


def warnings_for(problem: Problem, options: SolverOptions | None = None) -> list[Notice]:
    """Returns the warnings for a job with this checked problem. Raises InputError for bad options."""
    objectives = resolve_options(problem, options or SolverOptions()).objectives or []
    definitions = definitions_of(problem)
    goals = {name: definitions[name] for name in (*objectives, *problem.limits)}
    prices = list(_prices_in(problem))
    counted = {part.name for goal in goals.values() for part in goal.parts()}
    unused = [each for each in prices if counted.isdisjoint(_objectives_that_see(each))]
    return [
        *([Notice(code="unused_prices", detail=_in_words(unused))] if unused else []),
        *_costs_without_prices(goals, prices),
        *_limits_above_one(problem),
    ]


def _costs_without_prices(goals: Definitions, prices: list[Price]) -> Iterator[Notice]:
    priced = {name for price in prices for name in _objectives_that_see(price)}
    for name, goal in goals.items():
        parts = {part.name for part in goal.parts()}
        if all(part.unit == TotalCost.unit for part in goal.parts()) and parts.isdisjoint(priced):
            wanted = [price for price in PRICES if not parts.isdisjoint(_objectives_that_see(price))]
            detail = (
                f"{name!r} is 0 for every placement, as the problem has none of its prices: {_named(wanted)}"
            )
            yield Notice(code="no_prices", detail=detail)


def _limits_above_one(problem: Problem) -> Iterator[Notice]:
    limit = problem.limits.get(MaxLinkUtilization.name)
    if limit and limit.max > 1:
        detail = f"`{MaxLinkUtilization.name}` is a share of at most 1, so its limit of {limit.max:g} has no effect"
        yield Notice(code="limit_above_one", detail=f"{detail}; for {limit.max:g}%, give {limit.max / 100:g}")


def _named(prices: list[Price]) -> str:
    return ", ".join(f"`{price.field}` of `{price.part}`" for price in prices)


def _in_words(unused: list[Price]) -> str:
    remedies = dict.fromkeys(
        TotalCost.name if TotalCost.name in seeing else seeing[0]
        for seeing in map(_objectives_that_see, unused)
    )
    advice = f"add {' and '.join(f'`{name}`' for name in remedies)} to the objectives or the limits"
    if TotalCost.name not in remedies:
        advice += f", as `{TotalCost.name}` counts only the other prices"
    return f"no objective or limit sees these prices, so the search ignores them: {_named(unused)}; {advice}"


def _prices_in(problem: Problem) -> Iterator[Price]:
    parts = _parts(problem)
    for price in PRICES:
        values = (getattr(item, price.field) for item in parts[price.part])
        if any(any(value.values()) if price.by_name else value for value in values):
            yield price


def _parts(problem: Problem) -> dict[str, Sequence[object]]:
    """Returns the parts of a problem that can have prices.

    VNF types that no request uses are left out, and so are the servers if no request uses any type.
    """
    asked = {step.vnf for request in problem.all_requests for step in steps_of(request)}
    return {
        "nodes": problem.topology.nodes,
        "servers": problem.topology.servers if asked else [],
        "links": problem.topology.links,
        "vnfs": [vnf for vnf in problem.vnfs if vnf.id in asked],
        "requests": problem.requests,
        "idle_prices": [problem.idle_prices],
    }


@cache
def _objectives_that_see(price: Price) -> list[str]:
    probe = Problem.model_validate(_PROBE)
    placement = Placement.model_validate(_PROBE_PLACEMENT)
    unpriced = evaluate(probe, placement).objectives
    for item in _parts(probe)[price.part]:
        setattr(item, price.field, {"cpu": 1.0, "f": 1.0} if price.by_name else 1.0)
    priced = evaluate(probe, placement).objectives
    return [name for name in priced if priced[name] != unpriced[name]]

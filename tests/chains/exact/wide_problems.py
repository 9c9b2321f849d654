"""Tiny problems whose amounts lie many powers of ten apart, and what brute force says of a claim about them."""

import random
from functools import cache

import numpy as np

from solvers.chains import OBJECTIVES, expand, parse_problem
from solvers.chains.model.amounts import MAX_AMOUNT, MIN_CAPACITY
from solvers.search import packing
from tests.chains.exact.brute_force import valid_placements
from tests.chains.exact.tiny_problems import tiny_problem

GAP = 1e-4
_PRICES = {"energy_price", "license_cost", "deploy_cost", "slo_penalty", "cost_per_mbps", "length_km"}
_PRICES |= {"resource_prices", "idle_prices"}
_LIMITED = {"delay_ms", "max_delay_ms", "bandwidth_mbps", "capacity_mbps"}


def wide_problem(seed):
    """Each amount is scaled apart from the others: the prices, and for odd seeds delays and rates too."""
    draw = random.Random(seed)
    fields = _PRICES | (_LIMITED if seed % 2 else set())
    decades = draw.choice([4, 8, 12, 16])

    def stretch(value, chosen):
        if isinstance(value, dict):
            return {key: stretch(part, chosen or key in fields) for key, part in value.items()}
        if isinstance(value, list):
            return [stretch(part, chosen) for part in value]
        if not (chosen and value and draw.random() < 0.5):
            return value
        return min(max(value * 10 ** draw.uniform(-decades, decades), MIN_CAPACITY), MAX_AMOUNT / 100)

    return parse_problem(stretch(tiny_problem(seed).model_dump(mode="json"), False))


def with_a_dear_detour(seed):
    """Three requests over two hops of parallel links. One link costs up to 1e13 times what the rest do."""
    draw = random.Random(seed)
    links = [
        {"id": f"{a}{b}{n}", "source": a, "target": b, "delay_ms": draw.randint(1, 9)}
        | {"capacity_mbps": draw.randint(3, 8), "cost_per_mbps": draw.uniform(1, 2)}
        for a, b in ("ab", "bc")
        for n in range(3 if a == "a" else 2)
    ]
    links[0] |= {"capacity_mbps": None, "cost_per_mbps": 10 ** draw.uniform(8, 13)}
    request = {"source": "a", "target": "c", "chain": []}
    requests = [request | {"id": f"r{n}", "bandwidth_mbps": draw.uniform(1, 3)} for n in range(3)]
    topology = {"nodes": [{"id": node} for node in "abc"], "links": links}
    return parse_problem({"topology": topology, "requests": requests})


@cache
def wide_case(seed, make=wide_problem):
    """The problem, and its valid placements with their objectives."""
    problem = make(seed)
    return problem, valid_placements(problem)


def worst_start(problem, valid, name):
    """To stand in for `Incumbents.improve`: it knows only the worst of the placements that reject the fewest."""
    sign = 1 if OBJECTIVES[name].sense == "min" else -1
    worst, _ = max(
        valid, key=lambda each: (-len(each[0].rejected), each[1]["throughput"], sign * each[1][name])
    )
    encoded = _encode(problem, worst)

    def improve(incumbents, *_, **__):
        if not incumbents._proved:
            incumbents._run.archive = incumbents._search._new_archive()  # without the greedy first placement
            incumbents.adopt(encoded)

    return improve


def _encode(problem, placement):
    vnfs, servers, links = (
        [part.id for part in parts]
        for parts in (problem.vnfs, problem.topology.servers, problem.topology.links)
    )
    instances = [instance.id for instance in placement.instances]
    routes = {route.request: route for route in placement.routes}
    numbers = [len(instances)]
    for instance in placement.instances:
        numbers += [vnfs.index(instance.vnf), servers.index(instance.server)]
    for request in problem.requests:
        route = routes.get(request.id)
        node = request.source
        numbers += [1, *map(instances.index, route.instances)] if route else [0]
        for segment in route.segments if route else ():
            numbers.append(len(segment))
            for number in map(links.index, segment):
                link = problem.topology.links[number]
                numbers.append(2 * number + (node != link.source))
                node = link.target if node == link.source else link.source
    return packing.pack(np.array(numbers, np.int64))


def false_claims(problem, valid, front):
    """Which of the front's claims some valid placement refutes."""
    names = [objective.name for objective in front.objectives]
    proof = front.optimality
    found = [expand(problem, solution) for solution in front.solutions]
    served = max(one.objectives["throughput"] for one in found)
    rejected = min(len(one.placement.rejected) for one in found)
    rivals = [
        values
        for other, values in valid
        if values["throughput"] >= served and len(other.rejected) <= rejected
    ]

    def beats(name, value, other, share):
        lead = other - value if OBJECTIVES[name].sense == "min" else value - other
        return lead > share * abs(other)

    def is_missing(rival):
        return all(any(beats(n, rival[n], one.objectives[n], GAP) for n in names) for one in found)

    claims = {
        "throughput": proof.throughput_proved
        and any(beats("throughput", values["throughput"], served, GAP) for _, values in valid),
        "bound": proof.bound is not None
        and any(beats(names[0], rival[names[0]], proof.bound, 1e-9) for rival in rivals),
        "optimal": proof.status == "optimal" and any(map(is_missing, rivals)),
    }
    return [claim for claim, refuted in claims.items() if refuted]

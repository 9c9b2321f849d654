"""Seeded problems small enough for brute force, with limits drawn so near the demand that they bind."""

import itertools
import math
import random
from collections import Counter
from functools import cache

from solvers.chains import parse_problem
from tests.chains.exact.brute_force import brute_force, simple_paths
from tests.chains.random_problems import random_problem

SEEDS = range(140)
FEWEST_WAYS = 40
MOST_WAYS = 500
UNITS = ("money", "ms", "mbps")


@cache
def tiny_truth(seed):
    return brute_force(tiny_problem(seed))


def tiny_problem(seed):
    draw = random.Random(seed)
    while True:
        problem = random_problem(draw.getrandbits(32), draw.choice([2, 3, 3, 4]), draw.choice([2, 3, 3, 4]))
        del problem.topology.links[4:]
        problem.topology.servers = _some(draw, problem.topology.servers, draw.choice([2, 2, 3]))
        while _ways(problem) > MOST_WAYS and any(request.chain for request in problem.requests):
            draw.choice([request for request in problem.requests if request.chain]).chain.pop()
        if FEWEST_WAYS <= _ways(problem) <= MOST_WAYS and any(r.chain for r in problem.requests):
            break
    for squeeze in SQUEEZES:
        if draw.random() < 0.35:
            squeeze(draw, problem)
    return parse_problem(problem.model_dump(mode="json"))


def in_other_units(problem, factors):
    """The same problem with each amount multiplied by its unit's factor. Powers of two round nothing."""
    money, ms, mbps = (factors[unit] for unit in UNITS)
    prices = ("energy_price", "license_cost", "deploy_cost", "slo_penalty", "resource_prices", "idle_prices")
    by_field = dict.fromkeys(prices, money) | {"cost_per_mbps": money / mbps, "bandwidth": money / mbps}
    by_field |= {"delay_ms": ms, "max_delay_ms": ms, "capacity_mbps": mbps, "bandwidth_mbps": mbps}

    def convert(value, factor):
        if isinstance(value, dict):
            return {key: convert(part, by_field.get(key, factor)) for key, part in value.items()}
        if isinstance(value, list):
            return [convert(part, factor) for part in value]
        return value * factor if isinstance(value, float) else value

    return parse_problem(convert(problem.model_dump(mode="json"), 1))


def _ways(problem):
    """Roughly how many placements serve everything, if no limit binds."""
    paths = simple_paths(problem)
    hosts = [server.node for server in problem.topology.servers]
    ways = 1
    for request in problem.requests:
        tours = ([request.source, *stops, request.target] for stops in _tours(hosts, len(request.chain)))
        routes = sum(math.prod(len(paths[ends]) for ends in itertools.pairwise(tour)) for tour in tours)
        ways *= max(routes, 1)
    uses = Counter(step.vnf for request in problem.requests for step in request.chain)
    return ways * math.prod(1.7 ** (count - 1) for count in uses.values())


def _tours(hosts, steps):
    return itertools.product(hosts, repeat=steps)


def _some(draw, items, most):
    return draw.sample(items, min(most, len(items)))


def _room_for_some(draw, amounts):
    """Enough for the largest, and often filled exactly by two."""
    return max(sum(_some(draw, amounts, draw.choice([1, 2, 2]))), *amounts, 0) * draw.choice([1, 1, 1.25])


def _squeeze_links(draw, problem):
    for link in problem.topology.links:
        link.capacity_mbps = _room_for_some(draw, [r.bandwidth_mbps for r in problem.requests]) or None


def _squeeze_instances(draw, problem):
    for vnf in problem.vnfs:
        vnf.capacity_mbps = _room_for_some(draw, [r.bandwidth_mbps for r in problem.requests]) or None
        vnf.max_instances = draw.choice([None, None, 1, 2])


def _squeeze_servers(draw, problem):
    for server in problem.topology.servers:
        server.resources["cpu"] = _room_for_some(draw, [v.resources.get("cpu", 0) for v in problem.vnfs] * 2)


def _squeeze_delays(draw, problem):
    """To the delay of one of the request's quicker routes, so that it is met with no slack."""
    paths = simple_paths(problem)
    hosts = [server.node for server in problem.topology.servers]
    link_ms = {link.id: link.delay_ms for link in problem.topology.links}
    vnf_ms = {vnf.id: vnf.delay_ms for vnf in problem.vnfs}
    for request in problem.requests:
        stops = [
            request.source,
            *draw.choice(list(_tours(hosts, len(request.chain))) or [()]),
            request.target,
        ]
        legs = [min(paths[ends], key=len, default=[]) for ends in itertools.pairwise(stops)]
        on_links = sum(link_ms[link] for leg in legs for link in leg)
        request.max_delay_ms = on_links + sum(vnf_ms[step.vnf] for step in request.chain)
        request.slo_penalty = draw.choice([None, draw.randint(1, 9)])


SQUEEZES = (_squeeze_links, _squeeze_instances, _squeeze_servers, _squeeze_delays)

"""Random network services, prices by site and bounds on paths, laid over any problem."""

import itertools
import random
from functools import cache

from solvers.chains import parse_problem
from solvers.validation import InputError
from tests.chains.exact.brute_force import brute_force, simple_paths
from tests.chains.goals import limited, with_goals
from tests.chains.random_problems import random_problem
from tests.chains.situations import constrained, replanned

MOST_WAYS = 1200


def bounds_on_a_path(draw, chance):
    bounds = {"max_jitter_ms": draw.choice([0, 1, 2, 4]), "max_hops": draw.choice([0, 1, 1, 2, 3])}
    return {name: most for name, most in bounds.items() if draw.random() < chance}


def _service(draw, name, data, most_functions, most_links):
    functions = [
        {"id": f"g{at}", "vnf": draw.choice(data["vnfs"])["id"]}
        for at in range(draw.randint(draw.random() < 0.9, most_functions))
    ]
    ends = [each["id"] for each in functions] * 4 + [
        {"node": node["id"]} for node in data["topology"]["nodes"][:3]
    ]
    links = [
        {
            "id": f"v{at}",
            "ends": draw.sample(ends, 2) if ends[1:] else ends * 2,
            "bandwidth_mbps": draw.choice([0, 0.5, 1, 2, 4]),
            "max_delay_ms": draw.choice([None, None, 0.5, 3, 8]),
        }
        | bounds_on_a_path(draw, 0.2)
        for at in range(draw.randint(not functions, most_links))
    ]
    return {"id": name, "functions": functions, "links": links}


def with_services(problem, draw, services=3, functions=5, links=6, keeps_chains=0.7):
    """The numbers are the most."""
    data = problem.model_dump()
    topology = data["topology"]
    for link in topology["links"]:
        link |= {"jitter_ms": draw.choice([0, 1, 3]), "cost_per_route": draw.choice([0, 1, 7])}
    for server in topology["servers"]:
        server["vnf_prices"] = {vnf["id"]: draw.randint(0, 30) for vnf in data["vnfs"] if draw.random() < 0.7}
    for request in data["requests"]:
        request |= bounds_on_a_path(draw, 0.3)
    if draw.random() > keeps_chains:
        data["requests"] = []
    count = draw.randint(1, services)
    data["network_services"] = [_service(draw, f"ns{at}", data, functions, links) for at in range(count)]
    return parse_problem(data)


def with_ties(problem, draw):
    """For a problem whose nodes have zones."""
    for service, function in ((s, f) for s in problem.network_services for f in s.functions):
        before = problem.model_dump()
        if draw.random() < 0.2:
            service.affinity, service.anti_affinity = draw.choice(
                [("zone", None), (None, "server"), ("server", None)]
            )
        if draw.random() < 0.15:
            function.where = {"zone": draw.choice("xy")}
        if draw.random() < 0.15 and problem.topology.servers:
            function.server = draw.choice(problem.topology.servers).id
        try:
            parse_problem(problem.model_dump())
        except InputError:  # a pin that can't hold
            return parse_problem(before)
    return problem


def mixed(problem, seed):
    """Sixteen seeds in a row have each combination."""
    draw = random.Random(seed)
    overlays = (lambda *both: with_ties(constrained(*both), draw), with_goals, replanned, limited)
    for bit, overlay in enumerate(overlays):
        if seed >> bit & 1:
            problem = overlay(problem, draw)
    return problem


def mixed_problem(seed):
    return mixed(with_services(random_problem(seed), random.Random(seed)), seed)


def _ways(problem):
    """An upper estimate."""
    paths = max(map(len, simple_paths(problem).values()))
    servers = len(problem.topology.servers) + 1
    sizes = [(len(each.chain), len(each.chain) + 1) for each in problem.requests]
    sizes += [(len(each.functions), len(each.links)) for each in problem.network_services]
    ways = 1
    for steps, segments in sizes:
        ways *= 1 + servers**steps * paths**segments
    return ways


def _small_problem(seed):
    chains = random_problem(seed, nodes=3, requests=1)
    return with_services(chains, random.Random(seed), services=2, functions=3, links=3, keeps_chains=0.5)


def tiny_problem(seed):
    drawn = map(_small_problem, itertools.count(1000 * seed))
    return next(each for each in drawn if each.topology.servers[1:] and 60 < _ways(each) < MOST_WAYS)


@cache
def tiny_truth(seed):
    return brute_force(mixed(tiny_problem(seed), seed).model_copy(update={"keep_existing": False}))

"""Tiny problems on networks of which others hold uneven parts, with every valid placement."""

import random
from functools import cache

from solvers.chains import parse_problem
from tests.chains.exact.brute_force import valid_placements
from tests.chains.exact.tiny_problems import tiny_problem
from tests.chains.goals import limited, with_goals
from tests.chains.resilience import protecting
from tests.chains.services import graphs


def bare_traffic(seed):
    """Requests without steps on parallel links, where only the links decide."""
    draw = random.Random(seed)
    nodes = draw.choice(["st", "st", "sta"])
    ends = [("s", "t"), ("t", "s"), *([("s", "a"), ("a", "t")] if "a" in nodes else [])]
    links = [(pair, draw.randint(1, 5), {"id": f"l{at}"}) for at, pair in enumerate(ends)]
    pairs = [draw.sample(nodes, 2) for _ in range(2)]
    requests = [
        {"source": source, "target": target, "bandwidth_mbps": draw.choice([1, 2, 2, 3, 5])}
        for source, target in draw.choices(pairs, [3, 1], k=7 - len(nodes))
    ]
    return protecting.network(links, requests)


FAMILIES = (bare_traffic, tiny_problem, protecting.tiny_problem, graphs.tiny_problem)


def unevenly_held(problem, draw):
    """The two directions of a link differ, and what is free is near the size of the requests."""
    data = problem.model_dump()
    flows = data["requests"] + [link for service in data["network_services"] for link in service["links"]]
    rates = [flow["bandwidth_mbps"] for flow in flows if flow["bandwidth_mbps"]] or [1]
    rules = data["rules"]
    rules["max_link_utilization"] = draw.choice([1, 1, 0.8, 0.5])
    rules["max_server_utilization"] = draw.choice([1, 1, 0.8, 0.5])
    links, servers = data["topology"]["links"], data["topology"]["servers"]
    data["reserved"] = {
        "channels": [held for link in links for held in _hold_link(draw, link, rates, rules)],
        "servers": {each["id"]: _hold_server(draw, each, rules) for each in servers if draw.random() < 0.6},
    }
    data["unavailable"] = {
        "links": [link["id"] for link in links if draw.random() < 0.08],
        "servers": [server["id"] for server in servers if draw.random() < 0.08],
    }
    return parse_problem(data)


def _hold_link(draw, link, rates, rules):
    usable = sum(rates) * draw.choice([1, 2, 4, 10])
    link["capacity_mbps"] = usable / rules["max_link_utilization"] if draw.random() < 0.92 else None
    link["duplex"] = draw.choice(["full", "full", "full", "shared"])
    ends = [link["source"], link["target"]]
    ways = (
        [[], ends[:1], ends[1:], ends[:1], ends[1:], ends, [None]] if link["duplex"] == "full" else [[None]]
    )
    for source in draw.choice(ways):
        free = draw.choice(
            [0, min(rates) / 2, draw.choice(rates), max(rates), sum(rates), usable / 2, usable]
        )
        yield {"link": link["id"], "source": source, "mbps": usable - free}


def _hold_server(draw, server, rules):
    """It grows first, or little would fit beside what others hold."""
    server["resources"] = {name: 2 * amount for name, amount in server["resources"].items()}
    usable = {name: amount * rules["max_server_utilization"] for name, amount in server["resources"].items()}
    return {name: amount * draw.choice([0, 0.25, 0.5, 0.5, 0.75, 1]) for name, amount in usable.items()}


@cache
def held_in_every_way(seed):
    """Four seeds in a row have each family."""
    draw = random.Random(seed)
    problem = FAMILIES[seed % len(FAMILIES)](seed)
    if draw.random() < 0.5:
        problem = with_goals(problem, draw, ("leases", "sites", "sums"))
    problem = unevenly_held(problem, draw)
    if draw.random() < 0.25:
        problem = limited(problem, draw, draw.choice([None, ["max_link_utilization"], ["max_link_load"]]))
    return problem, valid_placements(problem)

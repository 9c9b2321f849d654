"""Seeded small problems that between them use every feature of the model, from roomy to hopeless."""

import random

from solvers.chains.checks import parse_problem

RESOURCES = ("cpu", "ram", "gpu")


def random_problem(seed, nodes=None, requests=None):
    """A checked problem; `nodes` and `requests` are counts, drawn when not given."""
    draw = _Draw(seed)
    node_ids = [f"n{i}" for i in range(nodes or draw.choice([1, 2, 3, 4, 4, 5, 5, 6, 7, 8]))]
    vnf_ids = [f"f{i}" for i in range(draw.randint(1, 4))]
    topology = {
        "nodes": [{"id": node, "energy_price": draw.price(0.01)} for node in node_ids],
        "servers": _servers(draw, node_ids, vnf_ids),
        "links": [_link(draw, f"l{i}", ends) for i, ends in enumerate(_link_ends(draw, node_ids))],
    }
    vnfs = [_vnf(draw, vnf) for vnf in vnf_ids]
    count = requests or draw.randint(1, 10)
    return parse_problem(
        {
            "topology": topology,
            "vnfs": vnfs,
            "requests": [_request(draw, f"r{i}", node_ids, vnfs) for i in range(count)],
            "idle_prices": {"resources": draw.prices(0.1), "bandwidth": draw.price(0.01)},
            "rules": {"simple_paths": draw.chance(0.25), "distinct_instances": draw.chance(0.3)},
        }
    )


class _Draw(random.Random):
    """Random numbers, and the traits that hold for one whole problem."""

    def __init__(self, seed):
        super().__init__(seed)
        roomy = self.chance(0.35)
        kinds = ("servers", "links", "instances", "delays", "eligibility", "connectivity")
        self.tight = {kind for kind in kinds if not roomy and self.chance(0.4)}
        self.priced = self.chance(0.85)
        self.silent = self.chance(0.03)
        # Tenths fill limits exactly, but only within the tolerance.
        self.unit = self.choice([1, 1, 0.1])

    def chance(self, probability):
        return self.random() < probability

    def sometimes_if_tight(self, kind, probability):
        return kind in self.tight and self.chance(probability)

    def amount(self, low, high):
        return round(self.randint(low, high) * self.unit, 1)

    def or_zero(self, value):
        return 0 if self.chance(0.12) else value

    def price(self, most):
        return self.or_zero(round(self.uniform(0, most), 5)) if self.priced else 0

    def prices(self, most):
        return {name: self.price(most) for name in RESOURCES if self.chance(0.7)}


def _servers(draw, nodes, vnfs):
    hosts = [node for node in nodes for _ in range(draw.choice([0, 1, 1, 1, 2, 3]))]
    if not hosts and "eligibility" not in draw.tight:
        hosts = [draw.choice(nodes)]
    return [_server(draw, f"s{i}", node, vnfs) for i, node in enumerate(hosts)]


def _server(draw, name, node, vnfs):
    low, high = (2, 8) if "servers" in draw.tight else (30, 90)
    offered = [resource for resource in RESOURCES if not draw.sometimes_if_tight("eligibility", 0.2)]
    idle_w = draw.or_zero(draw.randint(20, 100))
    restricted = draw.sometimes_if_tight("eligibility", 0.6)
    return {
        "id": name,
        "node": node,
        "resources": {resource: draw.amount(low, high) for resource in offered},
        "idle_w": idle_w,
        "max_w": idle_w + draw.randint(0, 300) if draw.chance(0.8) else None,
        "license_cost": draw.price(100),
        "deploy_cost": draw.price(5),
        "resource_prices": draw.prices(1),
        "vnfs": draw.sample(vnfs, draw.randint(0, len(vnfs))) if restricted else None,
    }


def _link_ends(draw, nodes):
    tree = [(node, draw.choice(nodes[:index])) for index, node in enumerate(nodes) if index]
    ends = [pair for pair in tree if not draw.sometimes_if_tight("connectivity", 0.3)]
    if len(nodes) > 1 and "connectivity" not in draw.tight:
        ends += [draw.sample(nodes, 2) for _ in range(draw.randint(0, len(nodes)))]
    parallel = [pair for pair in ends if draw.chance(0.15)]
    return [draw.sample(pair, 2) for pair in ends + parallel]


def _link(draw, name, ends):
    capacity = draw.amount(2, 16) if "links" in draw.tight else draw.amount(500, 1000)
    return {
        "id": name,
        "source": ends[0],
        "target": ends[1],
        "delay_ms": draw.or_zero(draw.amount(1, 9)),
        "capacity_mbps": capacity if draw.chance(0.8) else None,
        "length_km": draw.or_zero(draw.randint(10, 900)),
        "cost_per_mbps": draw.price(0.5),
        "duplex": draw.choice(["full", "shared"]),
    }


def _vnf(draw, name):
    odds = {"cpu": 0.9, "ram": 0.6, "gpu": 0.2}
    capacity = draw.amount(4, 14) if "instances" in draw.tight else draw.amount(40, 200)
    return {
        "id": name,
        "resources": {r: draw.or_zero(draw.amount(1, 4)) for r in RESOURCES if draw.chance(odds[r])},
        "delay_ms": draw.or_zero(draw.amount(1, 5)),
        "capacity_mbps": capacity if draw.chance(0.7) else None,
        "bandwidth_factor": 0 if draw.chance(0.05) else draw.choice([1, 1, 1, 0.5, 0.8, 1.3, 2]),
        "license_cost": draw.price(60),
        "deploy_cost": draw.price(12),
        "max_instances": draw.choice([0, 1, 1, 2, 2, 3])
        if draw.sometimes_if_tight("instances", 0.5)
        else None,
    }


def _request(draw, name, nodes, vnfs):
    bound = draw.or_zero(draw.amount(4, 30)) if "delays" in draw.tight else draw.amount(150, 300)
    return {
        "id": name,
        "source": draw.choice(nodes),
        "target": draw.choice(nodes),
        "bandwidth_mbps": 0 if draw.silent else draw.or_zero(draw.amount(1, 6)),
        "chain": [_step(draw, draw.choice(vnfs)) for _ in range(draw.choice([0, 1, 1, 2, 2, 3, 3, 4]))],
        "max_delay_ms": bound if draw.chance(0.7) else None,
        "slo_penalty": draw.or_zero(draw.randint(1, 9)) if draw.chance(0.4) else None,
    }


def _step(draw, vnf):
    if draw.chance(0.6):
        return vnf["id"]
    taken = {name: amount * draw.choice([0, 0.25, 0.5, 1]) for name, amount in vnf["resources"].items()}
    if draw.sometimes_if_tight("instances", 0.1):  # perhaps more than any instance has
        taken[draw.choice(RESOURCES)] = draw.amount(1, 5)
    return {"vnf": vnf["id"], "resources": taken}

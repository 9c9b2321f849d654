"""Seeded small scheduling problems, with and without links, capacities and release times."""

import itertools
import random

from solvers.scheduling import parse_problem
from solvers.validation import InputError


def random_problem(seed, most_requests=6):
    draw = random.Random(seed)
    names = [f"m{n}" for n in range(draw.randint(1, 4))]

    def step():
        durations = {
            name: draw.choice([0, 1, 2, 3, 0.7, 5])
            for name in draw.sample(names, draw.randint(1, len(names)))
        }
        typed = {"vnf": draw.choice("xy"), "duration_ms": draw.randint(1, 4)}
        return (typed if draw.random() < 0.3 else {"durations_ms": durations}) | {
            "size_mbit": draw.choice([0, 0.1, 1, 2])
        }

    while True:
        vms = [
            {"id": n, "vnfs": draw.choice([None, ["x"], ["y"]]), "capacity_mbit": draw.choice([None, 3, 6])}
            for n in names
        ]
        pairs = [pair for pair in itertools.combinations(names, 2) if draw.random() < 0.5]
        links = [
            {"source": s, "target": t, "capacity_mbps": 900, "used_mbps": draw.choice([0, 600, 900])}
            for s, t in pairs
        ]
        requests = [
            {
                "id": f"r{n}",
                "release_ms": draw.choice([0, 0, 2.5]),
                "chain": [step() for _ in range(draw.randint(1, 1 + most_requests // 2))],
            }
            for n in range(draw.randint(2, most_requests))
        ]
        try:
            return parse_problem({"vms": vms, "links": links, "requests": requests})
        except InputError:
            continue

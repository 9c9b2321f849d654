"""Random leases, site prices, regions, headroom, sums and limits, laid over any problem."""

from solvers.chains import expand, parse_problem, solve
from solvers.chains.objectives import objectives_of
from tests.chains.situations import plainly

FEATURES = ("leases", "sites", "regions", "headroom", "sums")


def with_goals(problem, draw, features=FEATURES):
    data = problem.model_dump()
    nodes = data["topology"]["nodes"]
    for link in data["topology"]["links"] if "leases" in features else ():
        link["deploy_cost"] = draw.choice([0, 3, 10, 40])
    for node in nodes if "sites" in features else ():
        node["deploy_cost"] = draw.choice([0, 5, 30])
    if "regions" in features:
        for node in nodes:
            node["labels"] |= {"law": draw.choice(["eu", "eu", "us"])}
        for request in data["requests"]:
            request["route_where"] = draw.choice([{}, {}, {"law": "eu"}, {"law": "eu"}, {"law": "us"}])
    if "headroom" in features:
        data["rules"]["max_link_utilization"] = draw.choice([1, 0.5, 0.8])
        data["rules"]["max_server_utilization"] = draw.choice([1, 0.5, 0.8])
    for name in ("mix", "mix/of~mixes") if "sums" in features else ():
        parts = [*data["custom_objectives"], *draw.sample(minimised(problem), draw.randint(1, 3))]
        data["custom_objectives"][name] = {part: draw.choice([0, 0.11, 1, 1, 2, 30]) for part in parts}
    return parse_problem(data)


def limited(problem, draw, names=None):
    """With ceilings at or under what a plain placement reaches, so that most of them bind."""
    solution = solve(problem, plainly(problem)).solutions[-1]
    reached = expand(problem, solution).objectives
    names = names or draw.sample(
        [name for name in minimised(problem) if name != "slo_cost"], draw.randint(1, 2)
    )
    limits = {name: {"max": reached[name] * draw.choice([0, 0.4, 0.6, 0.8, 0.9, 1, 1])} for name in names}
    return parse_problem(problem.model_dump() | {"limits": limits})


def minimised(problem):
    return [name for name, objective in objectives_of(problem).items() if objective.sense == "min"]

"""A backbone with shared ducts, on which half of the traffic is protected."""

from collections import defaultdict

from solvers.chains.generator.generate import generate_problem
from solvers.chains.model.problem import Link, Problem, Protection

_REQUESTS = 48
_LEVELS: tuple[Protection | None, ...] = ("link", None, "server", None, "node", None)
_LINKS_FOR_A_DUCT = 4  # a node with fewer has none that share one


def protected_backbone() -> Problem:
    problem = generate_problem("nobel-eu", "benitez", _REQUESTS)
    at_node = defaultdict[str, list[Link]](list)
    for link in problem.topology.links:
        at_node[link.source].append(link)
        at_node[link.target].append(link)
    for node, links in at_node.items():
        for link in links[:2] if len(links) >= _LINKS_FOR_A_DUCT else ():
            link.risk_groups.append(f"duct-{node}")
    for number, request in enumerate(problem.requests):
        request.protection = _LEVELS[number % len(_LEVELS)]
    return problem

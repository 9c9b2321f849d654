"""Ids for instances. One that carries on from the previous placement keeps its id."""

from collections import Counter
from itertools import count

from solvers.chains.encoding import NumberedPlacement
from solvers.chains.model import Problem
from solvers.chains.placement import Instance, Placement


def name_instances(problem: Problem, numbered: NumberedPlacement) -> dict[int, Instance]:
    """By their number in the stored form, and in the order of their servers."""
    kinds = [
        (problem.vnfs[vnf].id, problem.topology.servers[server].id) for vnf, server in numbered.instances
    ]
    previous = problem.previous.placement if problem.previous else Placement()
    names = _carried_names(problem, numbered, kinds, previous)
    taken = {instance.id for instance in previous.instances}
    fresh = (name for number in count() if (name := f"i{number}") not in taken)
    order = sorted(range(len(kinds)), key=lambda number: numbered.instances[number][::-1])
    return {n: Instance(id=names.get(n) or next(fresh), vnf=kinds[n][0], server=kinds[n][1]) for n in order}


def _carried_names(
    problem: Problem, numbered: NumberedPlacement, kinds: list[tuple[str, str]], previous: Placement
) -> dict[int, str]:
    """Among instances of one type on one server, those that share the most requests are the same."""
    kind_before = {instance.id: (instance.vnf, instance.server) for instance in previous.instances}
    used_before = {route.request: route.instances for route in previous.routes}
    overlaps = Counter[tuple[int, str]]()
    for request, route in zip(problem.requests, numbered.routes, strict=True):
        for index, number in enumerate(route.instances if route and request.id in used_before else ()):
            for position, name in enumerate(used_before[request.id]):
                overlaps[number, name] += (kind_before[name] == kinds[number]) * (1 + (position == index))
    spare: dict[tuple[str, str], list[str]] = {}
    for name, kind in kind_before.items():
        spare.setdefault(kind, []).append(name)
    names: dict[int, str] = {}
    for (number, name), _ in overlaps.most_common():
        if number not in names and name in spare.get(kinds[number], ()):
            names[number] = name
            spare[kinds[number]].remove(name)
    for number, kind in enumerate(kinds):
        if number not in names and spare.get(kind):
            names[number] = spare[kind].pop(0)
    return names

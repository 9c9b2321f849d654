"""Gives ids to instances. An instance that keeps running in a re-plan keeps its id, unless its type is upgraded."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from itertools import count

from solvers.chains.constraints.entries import NumaCells
from solvers.chains.model.hosts import assign_cells, cell_less, fits_cell
from solvers.chains.model.placement import Backup, Instance, Placement, Route
from solvers.chains.model.problem import Problem
from solvers.chains.model.running import Previous
from solvers.chains.model.services import layout_of
from solvers.chains.model.situation import Situation
from solvers.chains.solutions.encoding import NumberedPlacement, NumberedRoute

_NUMBERED = re.compile(r"i([0-9]{1,18})")
_VERSIONED = re.compile(r"(.+)-v([0-9]{1,9})")
_LONGEST_STEM = 185
_ROUTE_WEIGHT = 2


def name_instances(problem: Problem, numbered: NumberedPlacement) -> dict[int, Instance]:
    """Returns the instances with their ids, keyed by their stored numbers and ordered by server."""
    servers = problem.topology.servers
    located = [(*divmod(location, len(servers)), vnf) for vnf, location in numbered.instances]
    kinds = [(problem.vnfs[vnf].id, servers[server].id) for _, server, vnf in located]
    cells = {
        number: cell
        for number, (cell, server, vnf) in enumerate(located)
        if problem.vnfs[vnf].single_numa and servers[server].numa
    }
    previous = problem.previous or Previous(placement=Placement())
    names = _carried_names(problem, numbered, kinds, previous)
    taken = {instance.id for instance in previous.placement.instances}
    if numbered.origins:
        _follow_origins(
            previous, numbered.origins, [(*kinds[n], cells.get(n)) for n in range(len(kinds))], names
        )
        taken.update(names.values())
    elif cells and problem.previous:
        _keep_cells(problem, kinds, names, cells)
    fresh = fresh_names(taken, is_upgrade=bool(previous.upgraded_vnfs))
    order = sorted(range(len(kinds)), key=lambda number: located[number][1:])
    return {
        n: Instance(id=names.get(n) or next(fresh), vnf=kinds[n][0], server=kinds[n][1], numa=cells.get(n))
        for n in order
    }


def _follow_origins(
    previous: Previous, origins: list[int], located: list[tuple[str, str, int | None]], names: dict[int, str]
) -> None:
    """Overrides `names` where a solution stores its instances' origins. `located` has each type, server and cell."""
    before = previous.placement.instances
    where = {each.id: (each.vnf, each.server, each.numa) for each in before}
    continued = {before[origin - 1].id for origin in origins if origin}
    taken = set(where)
    for number, origin in enumerate(origins):
        name = before[origin - 1].id if origin else names.get(number, "")
        is_in_place = where.get(name) == located[number]
        if origin:
            names[number] = name if is_in_place else successor_name(name, taken)
        elif name in continued or not is_in_place:
            names[number] = ""


def successor_name(name: str, taken: set[str]) -> str:
    """Returns the id for an instance that replaces another, such as `fw-v2` after `fw`, and adds it to `taken`."""
    stem, version = match.groups() if (match := _VERSIONED.fullmatch(name)) else (name, "1")
    found = next(new for n in count(int(version) + 1) if (new := f"{stem[:_LONGEST_STEM]}-v{n}") not in taken)
    taken.add(found)
    return found


def _keep_cells(
    problem: Problem, kinds: list[tuple[str, str]], names: dict[int, str], cells: dict[int, int]
) -> None:
    """Returns running instances to their NUMA cells in `cells`, on each server where the other instances then fit.

    The search may change an instance's cell at no cost. One that must change its cell is restarted, and loses its name.
    """
    assert problem.previous is not None
    before = {instance.id: instance.numa for instance in problem.previous.placement.instances}
    needs = {vnf.id: vnf.resources for vnf in problem.vnfs}
    hosted = defaultdict[str, list[int]](list)
    for number in cells:
        hosted[kinds[number][1]].append(number)
    constraint = NumaCells(Situation(problem))
    for server in problem.topology.servers:
        running = {n: before[names[n]] for n in hosted[server.id] if names.get(n)}
        if all(cells[number] == cell for number, cell in running.items()):
            continue
        spare = constraint.spare(server)
        staying = {}
        for number, cell in running.items():
            if cell is not None and cell < len(spare) and fits_cell(needs[kinds[number][0]], spare[cell]):
                spare[cell], staying[number] = cell_less(spare[cell], needs[kinds[number][0]]), cell
        others = [number for number in hosted[server.id] if number not in staying]
        if (chosen := assign_cells([needs[kinds[number][0]] for number in others], spare)) is not None:
            cells |= staying | dict(zip(others, chosen, strict=True))
        names |= {number: "" for number, cell in running.items() if cells[number] != cell}


def fresh_names(taken: Collection[str], *, is_upgrade: bool = False) -> Iterator[str]:
    """Yields instance ids that are not `taken`.

    In an upgrade, the ids continue after the highest id, so that a second upgrade does not reuse old ids.
    """
    numbers = (int(match[1]) for name in taken if (match := _NUMBERED.fullmatch(name)))
    first = max(numbers, default=-1) + 1 if is_upgrade else 0
    return (name for number in count(first) if (name := f"i{number}") not in taken)


def _carried_names(
    problem: Problem, numbered: NumberedPlacement, kinds: list[tuple[str, str]], previous: Previous
) -> dict[int, str]:
    """Matches new instances to the previous ones, and returns the ids that they keep.

    Among the instances of one type on one server, the pair that shares the most requests is matched. Routes and backups
    that have not moved count first, so that those that have moved cannot rename their instances. A service function's
    instance that needs a new id gets the empty string.
    """
    kind_before = {instance.id: (instance.vnf, instance.server) for instance in previous.placement.instances}
    overlaps = Counter[tuple[int, str]]()
    in_place = Counter[tuple[int, str]]()
    for new, predecessor, weight, keeps_links in _routes_and_predecessors(problem, numbered, previous):
        if keeps_links and [kinds[n] for n in new.instances] == [
            kind_before[n] for n in predecessor.instances
        ]:
            for pair in zip(new.instances, predecessor.instances, strict=True):
                in_place[pair] += weight
        for index, number in enumerate(new.instances):
            for position, name in enumerate(predecessor.instances):
                overlaps[number, name] += (
                    (kind_before[name] == kinds[number]) * weight * (1 + (position == index))
                )
    spare: dict[tuple[str, str], list[str]] = {}
    upgraded = set(previous.upgraded_vnfs)
    dedicated = {name for placed in previous.placement.network_services for name in placed.functions.values()}
    for name, (vnf, server) in kind_before.items():
        if vnf not in upgraded and name not in dedicated:
            spare.setdefault((vnf, server), []).append(name)
    names: dict[int, str] = {}
    for number, before in _functions_before(problem, numbered, previous):
        carries_on = (
            before in dedicated and kind_before[before] == kinds[number] and kinds[number][0] not in upgraded
        )
        names[number] = before if carries_on else ""
        dedicated.discard(names[number])
    for (number, name), _ in [*in_place.most_common(), *overlaps.most_common()]:
        if number not in names and name in spare.get(kinds[number], ()):
            names[number] = name
            spare[kinds[number]].remove(name)
    for number, kind in enumerate(kinds):
        if number not in names and spare.get(kind):
            names[number] = spare[kind].pop(0)
    return names


def _routes_and_predecessors(
    problem: Problem, numbered: NumberedPlacement, previous: Previous
) -> Iterator[tuple[NumberedRoute, Route | Backup, int, bool]]:
    """Yields each route or backup with its predecessor, its weight, and whether it is unchanged and on the same links.

    A route weighs more than a backup, as its instances carry traffic.
    """
    links = problem.topology.links
    changed = set(previous.changed)
    routes_before = Situation(problem).routes_before if problem.previous else {}
    for number, (request, route) in enumerate(zip(problem.requests, numbered.routes, strict=False)):
        if route and (before := routes_before.get(request.id)):
            for new, old, weight in (
                (route, before, _ROUTE_WEIGHT),
                (numbered.backups.get(number), before.backup, 1),
            ):
                if new and old:
                    segments = [[links[arc // 2].id for arc in arcs] for arcs in new.segments]
                    yield new, old, weight, segments == old.segments and request.id not in changed


def _functions_before(
    problem: Problem, numbered: NumberedPlacement, previous: Previous
) -> Iterator[tuple[int, str]]:
    """Yields the number of each service function's instance, and the id of the instance that the function had.

    A function takes over no other instance, because that one holds the state of another function.
    """
    before = {placed.id: placed.functions for placed in previous.placement.network_services}
    for service, route in zip(
        problem.network_services, numbered.routes[len(problem.requests) :], strict=True
    ):
        for function, number in zip(
            layout_of(service).functions, route.instances if route else (), strict=False
        ):
            yield number, before.get(service.id, {}).get(function.id, "")

"""From a placement of an excerpt to that of the whole problem."""

from dataclasses import dataclass

from solvers.chains.excerpts.change import part_of, ways_of
from solvers.chains.excerpts.excerpt import Excerpt
from solvers.chains.excerpts.tally import Json
from solvers.chains.model.placement import Instance, Placement
from solvers.chains.solutions.naming import fresh_names
from solvers.search.front import SolverError


@dataclass(frozen=True)
class Spliced:
    """`before` and `after` are the parts of the running and of the new placement that may differ."""

    whole: Json
    before: Placement
    after: Placement


def splice(running: Json, excerpt: Excerpt, placement: Placement) -> Spliced:
    """`running` is the placement that the excerpt was taken from, as JSON data."""
    stand_ins = set(excerpt.stand_ins)
    opened = {request.id for request in excerpt.problem.all_requests} - stand_ins
    own = _renamed(placement.model_dump(mode="json"), _names(running, excerpt, placement))
    before = ways_of(running)
    after = {name: way for name, way in ways_of(own).items() if name not in stand_ins}
    ways = {name: after.get(name) if name in opened else before[name] for name in excerpt.order}
    freed = set(excerpt.freed)
    instances = {each["id"]: each for each in running["instances"] if each["id"] not in freed}
    instances |= {each["id"]: each for each in own["instances"]}
    servers = {server.id: number for number, server in enumerate(excerpt.problem.topology.servers)}
    types = {vnf.id: number for number, vnf in enumerate(excerpt.problem.vnfs)}
    whole = own | {
        "instances": sorted(
            instances.values(), key=lambda each: (servers[each["server"]], types[each["vnf"]])
        ),
        "routes": [way for way in ways.values() if way and "request" in way],
        "network_services": [way for way in ways.values() if way and "request" not in way],
    }
    left = [way for name, way in before.items() if name in opened or name not in ways]
    touched = freed | part_of([*left, *after.values()], []).instances_in_use
    return Spliced(
        whole,
        part_of(left, [each for each in running["instances"] if each["id"] in touched]),
        part_of(after.values(), [each for each in whole["instances"] if each["id"] in touched]),
    )


def _names(running: Json, excerpt: Excerpt, placement: Placement) -> dict[str, str]:
    """Each instance's id in the whole, which has ids that the excerpt knows nothing of."""
    assert excerpt.problem.previous is not None
    hosts_before = _hosts(excerpt.problem.previous.placement)
    hosts = _hosts(placement)
    names: dict[str, str] = {}
    for stand_in in excerpt.stand_ins:
        before, after = hosts_before[stand_in], hosts.get(stand_in)
        if after is None or [each.server for each in after] != [each.server for each in before]:
            raise SolverError("the solver's answer moves or drops a request that was to stay")
        names |= {new.id: old.id for new, old in zip(after, before, strict=True)}
    freed = set(excerpt.freed)
    fresh = fresh_names({each["id"] for each in running["instances"]})
    for instance in placement.instances:
        if instance.id not in names:
            names[instance.id] = instance.id if instance.id in freed else next(fresh)
    return names


def _hosts(placement: Placement) -> dict[str, list[Instance]]:
    instances = {each.id: each for each in placement.instances}
    names = {route.request: route.instances for route in placement.routes}
    names |= {placed.id: list(placed.functions.values()) for placed in placement.network_services}
    return {request: [instances[name] for name in used] for request, used in names.items()}


def _renamed(placement: Json, names: dict[str, str]) -> Json:
    for instance in placement["instances"]:
        instance["id"] = names[instance["id"]]
    for route in placement["routes"]:
        for way in filter(None, (route, route["backup"])):
            way["instances"] = [names[name] for name in way["instances"]]
    for placed in placement["network_services"]:
        placed["functions"] = {function: names[name] for function, name in placed["functions"].items()}
    return placement

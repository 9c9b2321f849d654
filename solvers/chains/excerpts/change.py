"""A running problem and its placement, parted into what a change leaves settled and what it opens."""

from collections.abc import Collection, Sequence
from typing import Any

from solvers.chains.excerpts.tally import Json, Tally
from solvers.chains.model.placement import Placement, Rejection
from solvers.chains.model.problem import AnyRequest, Problem, Request, exported_names
from solvers.chains.model.running import Previous, Reserved, Unavailable
from solvers.chains.model.services import ServiceGraph

_MODELS: dict[str, Any] = {"requests": Request, "network_services": ServiceGraph}
_OF_ONE_PLAN = (*_MODELS, "unavailable", "reserved", "previous", "keep_existing")


def ways_of(placement: Json) -> dict[str, Json]:
    """The route or the placed service of each request that is served."""
    ways = {route["request"]: route for route in placement.get("routes", ())}
    return ways | {placed["id"]: placed for placed in placement.get("network_services", ())}


def part_of(ways: Collection[Json], instances: Sequence[Json]) -> Placement:
    routes = [way for way in ways if "request" in way]
    services = [way for way in ways if "request" not in way]
    return Placement.model_validate({"instances": instances, "routes": routes, "network_services": services})


def withdrawn_from(problem: Json, placement: Json) -> list[str]:
    """The ids of the requests that a placement rejects, although an earlier one of its lineage served them."""
    previous = problem.get("previous")
    if not (previous and placement["rejected"]):
        return []
    have_run = {*ways_of(previous["placement"]), *previous.get("withdrawn", ())}
    return [each["request"] for each in placement["rejected"] if each["request"] in have_run]


class Change:
    """`problem` and `placement` are JSON data, the placement in full. Of `given`, those with new ids are added.

    Open are the given requests, those that lack a route or a backup, and the slowest of the rest, which keeps
    `max_latency` right and an excerpt from being empty.
    """

    def __init__(
        self,
        problem: Json,
        placement: Json,
        given: Sequence[AnyRequest],
        removed: Collection[str],
        *,
        unavailable: Unavailable,
        reserved: Reserved,
    ) -> None:
        self._problem = problem
        self._placement = placement
        self._ways = ways_of(placement)
        self._removed = set(removed)
        self._given = {request.id: request for request in given}
        lasting = {name: value for name, value in problem.items() if name not in _OF_ONE_PLAN}
        self.network = Problem(**lasting, unavailable=unavailable, reserved=reserved)
        self.lists = {name: self._edited(name) for name in _MODELS}
        wanting = {
            *self._given,
            *placement["unprotected"],
            *(each["request"] for each in placement["rejected"]),
        }
        self.slowest_ms, slowest = self._slowest(wanting | self._removed)
        self.settled = Tally(self.network, placement["instances"])
        opened = self._settle_all_but(wanting | {slowest})
        self.open = self.network.model_copy(update=opened | {"previous": self._previous(opened)})
        self.open.keep_existing = True
        self.to_place = [request for request in self.open.all_requests if request.id != slowest]

    @property
    def freed(self) -> list[Json]:
        """The instances that no settled request uses."""
        return [
            each for each in self._placement["instances"] if each["id"] not in self.settled.usage.instances
        ]

    def whole(self) -> Json:
        """The re-plan's problem, as JSON data."""
        assert self.open.previous is not None
        previous = self.open.previous.model_dump(exclude={"placement"}) | {"placement": self._placement}
        situation = self.network.model_dump(include={"unavailable", "reserved"})
        return self._problem | self.lists | situation | {"previous": previous, "keep_existing": True}

    def _edited(self, name: str) -> list[Json]:
        given = {
            each.id: each.model_dump(mode="json", exclude_unset=True)
            for each in self._given.values()
            if isinstance(each, _MODELS[name])
        }
        listed = self._problem.get(name, ())
        kept = [given.pop(each["id"], each) for each in listed if each["id"] not in self._removed]
        return [*kept, *given.values()]

    def _slowest(self, but: Collection[str]) -> tuple[float, str]:
        delays = {link.id: link.delay_ms for link in self.network.topology.links}

        def delay_ms(way: Json) -> float:
            if "request" in way:
                return float(way["delay_ms"])
            return max((sum(map(delays.__getitem__, path)) for path in way["links"].values()), default=0.0)

        found = ((delay_ms(way), name) for name, way in self._ways.items() if name not in but)
        return max(found, default=(0.0, ""))

    def _settle_all_but(self, names: Collection[str]) -> dict[str, list[Any]]:
        opened: dict[str, list[Any]] = {name: [] for name in _MODELS}
        adders = {"requests": self.settled.add_route, "network_services": self.settled.add_service}
        for name, add in adders.items():
            for request in self.lists[name]:
                if request["id"] in names:
                    opened[name].append(_MODELS[name].model_validate(request))
                else:
                    add(request, self._ways[request["id"]])
        self.settled.close()
        return opened

    def _previous(self, opened: dict[str, list[Any]]) -> Previous:
        """A removed service stays in it, so that no other takes over its instances' names."""
        names = [request.id for requests in opened.values() for request in requests]
        ways = [self._ways[name] for name in names if name in self._ways]
        ways += [placed for placed in self._placement["network_services"] if placed["id"] in self._removed]
        used = part_of(ways, []).instances_in_use
        settled = self.settled.usage.instances
        instances = [
            each for each in self._placement["instances"] if each["id"] in used or each["id"] not in settled
        ]
        pairs = [
            (model.model_validate(before), self._given[before["id"]])
            for name, model in _MODELS.items()
            for before in self._problem.get(name, ())
            if before["id"] in self._given
        ]
        placement = part_of(ways, instances)
        placement.unprotected = self._placement["unprotected"]
        placement.rejected = [Rejection(**each) for each in self._placement["rejected"]]
        return Previous(
            placement=placement,
            changed=[new.id for old, new in pairs if old != new],
            renamed=[new.id for old, new in pairs if exported_names(old) != exported_names(new)],
            comes_first=True,
            retried=[each.request for each in placement.rejected if each.request not in self._given],
            withdrawn=withdrawn_from(self._problem, self._placement),
        )

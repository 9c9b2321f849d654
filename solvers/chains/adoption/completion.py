"""Fills in the routes and paths that a running placement lacks.

Requests are routed one by one, the largest first. One that finds no room takes it from requests that were routed
earlier, and these are routed again. A capacity costs more each time that this happens, so the requests spread out.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from random import Random

from solvers.chains.adoption.capacities import Loads, Overload
from solvers.chains.adoption.embedding import Embedder, Embedding
from solvers.chains.adoption.paths import Attempt
from solvers.chains.model.failures import guarded_against
from solvers.chains.model.parts import in_parts
from solvers.chains.model.placement import Backup, PlacedService, Placement, Route, reference_to, request_id
from solvers.chains.model.problem import AnyRequest, Problem, Request, steps_of
from solvers.chains.tracing.trace import Violation, trace
from solvers.chains.tracing.usage import Usage
from solvers.validation import pointer_to

_TRIES = 6  # all but the first have random costs
_EVICTIONS_PER_REQUEST = 10
_MOST_EVICTIONS = 2000
_STARTS = 12
_ROUTINGS_OF_RESTARTS = 300  # a larger placement gets fewer starts


@dataclass(frozen=True)
class _Entry:
    """A request or a service with its route and its backup, as far as they are known."""

    request: AnyRequest
    route: Embedding
    backup: Embedding | None = None

    @property
    def is_complete(self) -> bool:
        known = filter(None, (self.route, self.backup))
        return all(each.instances is not None and None not in each.paths for each in known)


def complete(
    problem: Problem, outline: Placement, unknown_paths: set[str]
) -> tuple[Placement, list[Violation]]:
    """Returns the completed placement, and a violation for each request that has no way through the instances at all.

    A request that has a way, but none that fits, gets the fastest. The evaluator can then say what is wrong with it.
    """
    entries = {each.request.id: each for each in _entries(in_parts(problem), outline, unknown_paths)}
    given = [each for each in entries.values() if each.is_complete]
    lacking = {name: each for name, each in entries.items() if not each.is_complete}
    router = _best_router(trace(problem, _placement(outline, given))[0], given, list(lacking.values()))
    if len(router.routed) == len(lacking):
        unprotected = set(outline.unprotected)
        for name, entry in lacking.items():
            if entry.route.instances is None and request_id(name) not in unprotected:
                router.protect(entry)
    unrouted = []
    for name, entry in lacking.items():
        if found := router.routed.get(name) or router.route_anyway(entry):
            entries[name] = found
        else:
            unrouted.append(
                Violation(code="no_route", pointer="", detail=_no_way(entries.pop(name), outline))
            )
    return _placement(outline, list(entries.values())), unrouted


def _best_router(usage: Usage, given: list[_Entry], lacking: list[_Entry]) -> "_Router":
    """Routes the requests that lack something. If some get no route, it starts again with those first."""

    def order(entry: _Entry) -> tuple[bool, bool, float]:
        return entry.route.instances is None, isinstance(entry.request, Request), -entry.request.total_mbps

    waiting, routers = sorted(lacking, key=order), list[_Router]()
    for seed in range(min(_STARTS, 1 + _ROUTINGS_OF_RESTARTS // len(lacking))):
        routers.append(router := _Router(Embedder(usage, seed), seed))
        for entry in given:
            router.join_groups(entry)
        router.route_all(waiting, is_random=seed > 1)
        if len(router.routed) == len(lacking):
            break
        waiting.sort(key=lambda entry: entry.request.id in router.routed)
    return max(routers, key=lambda each: len(each.routed))


class _Router:
    def __init__(self, embedder: Embedder, seed: int) -> None:
        self._embedder = embedder
        self._capacities = embedder.capacities
        self._random = Random(seed)
        self.routed: dict[str, _Entry] = {}

    def route_all(self, entries: list[_Entry], *, is_random: bool) -> None:
        by_name = {each.request.id: each for each in entries}
        waiting, evictions = deque(entries), 0
        most = min(_EVICTIONS_PER_REQUEST * len(entries), _MOST_EVICTIONS)
        while waiting:
            entry = waiting.popleft()
            found = self._search(entry, Overload.NONE, 1 if evictions < most else _TRIES, is_random=is_random)
            if not found and evictions < most:
                found = self._search(entry, Overload.OF_SEARCHED, _TRIES, is_random=evictions > len(entries))
            for name in self._accept(*found) if found else ():
                evictions += 1
                waiting.appendleft(by_name[name])

    def protect(self, entry: _Entry) -> None:
        """Looks for a backup for a request that had no entry, with its route as it is or with another route."""
        request = entry.request
        if isinstance(request, Request) and request.protection:
            alone = self.routed[request.id], self._capacities.release(request.id)
            found = self._search(replace(alone[0], backup=entry.route), Overload.NONE, 1)
            self._accept(
                *found or self._search(replace(entry, backup=entry.route), Overload.NONE, _TRIES) or alone
            )

    def route_anyway(self, entry: _Entry) -> _Entry | None:
        """Returns a route that keeps the request's constraints and overloads something, or else the fastest route."""
        found = self._search(entry, Overload.OF_SEARCHED, 1) or self._search(entry, Overload.ANY, 1)
        return found[0] if found else None

    def join_groups(self, entry: _Entry, *, leave: bool = False) -> None:
        for at, (step, name) in enumerate(
            zip(steps_of(entry.request), entry.route.instances or (), strict=True)
        ):
            for group in set(step.groups):
                self._embedder.instances.set_member(group, (entry.request.id, at), None if leave else name)

    def _accept(self, entry: _Entry, loads: Loads) -> list[str]:
        """Records a route, and returns the requests that have had to give way."""
        evicted = self._capacities.take(entry.request.id, loads, self._random)
        for name in evicted:
            self.join_groups(self.routed.pop(name), leave=True)
        self.routed[entry.request.id] = entry
        self.join_groups(entry)
        return evicted

    def _search(
        self, entry: _Entry, overload: Overload, tries: int, *, is_random: bool = False
    ) -> tuple[_Entry, Loads] | None:
        for number in range(tries):
            attempt = Attempt(overload, is_random or number > 0)
            route = self._find(entry.request, entry.route, entry.backup, attempt)
            if route and entry.backup is None:
                return replace(entry, route=route), attempt.loads
            if (
                route
                and entry.backup
                and (backup := self._find(_as_backup(entry.request), entry.backup, route, attempt))
            ):
                return replace(entry, route=route, backup=backup), attempt.loads
        return None

    def _find(
        self, request: AnyRequest, given: Embedding, other: Embedding | None, attempt: Attempt
    ) -> Embedding | None:
        if other and isinstance(request, Request):
            avoided = guarded_against(request, self._embedder.failures_hitting(other))
            attempt = replace(attempt, avoided=frozenset(avoided))
        return self._embedder.find(request, given, attempt)


def _as_backup(request: AnyRequest) -> AnyRequest:
    """Returns a request whose steps are in no placement group, as those of a backup are no members."""
    return request.model_copy(
        update={"chain": [each.model_copy(update={"groups": []}) for each in steps_of(request)]}
    )


def _entries(problem: Problem, outline: Placement, unknown_paths: set[str]) -> Iterator[_Entry]:
    """Yields the entries of the placement in their order, and then an entry for each request that it leaves out."""
    asked = {each.id: each for each in problem.all_requests}

    def known(path: Route | Backup, at: str) -> Embedding:
        is_unknown = f"{at}/segments/0" in unknown_paths
        return Embedding(path.instances, [None if is_unknown else each for each in path.segments])

    for index, route in enumerate(outline.routes):
        backup = known(route.backup, f"/routes/{index}/backup") if route.backup else None
        yield _Entry(asked.pop(route.key), known(route, f"/routes/{index}"), backup)
    services = {each.id: each for each in problem.network_services}
    for index, placed in enumerate(outline.network_services):
        service, at = services[placed.id], f"/network_services/{index}/links"
        paths = [
            None if at + pointer_to(each.id) in unknown_paths else placed.links[each.id]
            for each in service.links
        ]
        yield _Entry(
            asked.pop(placed.id), Embedding([placed.functions[each.id] for each in service.functions], paths)
        )
    rejected = {each.key for each in outline.rejected}
    for request in (each for name, each in asked.items() if name not in rejected):
        count = len(request.chain) + 1 if isinstance(request, Request) else len(request.links)
        yield _Entry(request, Embedding(None, [None] * count))


def _placement(outline: Placement, entries: list[_Entry]) -> Placement:
    placement = Placement(instances=outline.instances, rejected=outline.rejected)
    for entry in entries:
        request, instances, paths = entry.request, entry.route.instances or [], entry.route.paths
        if isinstance(request, Request):
            backup = entry.backup and {"instances": entry.backup.instances, "segments": entry.backup.paths}
            fields = {"instances": instances, "segments": paths, "backup": backup}
            placement.routes.append(Route.model_validate(reference_to(request.id) | fields))
        else:
            functions = {each.id: name for each, name in zip(request.functions, instances, strict=True)}
            links = {each.id: path or [] for each, path in zip(request.links, paths, strict=True)}
            placement.network_services.append(PlacedService(id=request.id, functions=functions, links=links))
    return placement


def _no_way(entry: _Entry, outline: Placement) -> str:
    request, running = entry.request, {each.vnf for each in outline.instances}
    if lacking := [step.vnf for step in steps_of(request) if step.vnf not in running]:
        return f"{request.id!r} needs an instance of {lacking[0]!r}, but none runs"
    return f"no working path leads {request.id!r} through instances that it could use"

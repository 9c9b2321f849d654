"""Works out what to buy so that a placement's rejected requests fit, all at once and beside those that it serves.

The requests are added one at a time, the highest priority first. Each takes the route that needs the least growth,
and the capacities that it overloads are enlarged before the next is added. The evaluator checks the result.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import ROUND_CEILING, Context
from itertools import chain, islice

from solvers.chains.evaluation.evaluate import evaluate
from solvers.chains.explanations.capacities import (
    Capacity,
    CapacityKind,
    Needs,
    Sizes,
    lacking,
    needs_of_instances,
    needs_of_limits,
    needs_of_network,
)
from solvers.chains.model.placement import (
    Placement,
    request_ids,
)
from solvers.chains.model.problem import AnyRequest, Problem, Request
from solvers.chains.rejections.additions import extended, with_route, with_service
from solvers.chains.rejections.candidates import Obstacle, RouteCandidate
from solvers.chains.rejections.overruns import fastest_routes, least_overrunning, overrunning_routes
from solvers.chains.rejections.room import Room
from solvers.chains.rejections.second_routes import SecondRoute
from solvers.chains.rejections.service_causes import ServiceDiagnosis
from solvers.chains.tracing.trace import usage_of
from solvers.chains.tracing.usage import Usage
from solvers.search.front import SolverError
from solvers.validation import FieldError, Model, refuse

_ROUNDED_UP = Context(prec=3, rounding=ROUND_CEILING)


class Purchase(Model):
    """One capacity or limit to enlarge."""

    kind: CapacityKind
    """What to enlarge.

    It is a resource of a `server`, a server's `network_card`, a `link`, a VNF type's `capacity_mbps`
    (`instance_capacity`) or `max_instances` (`instance_limit`), an `objective_limit`, or what is left of a `quota`.
    """
    id: str
    """The id of the server, the link or the VNF type, or the name of the objective or the quota."""
    resource: str | None
    """The resource of a server or a quota. It is null for any other amount."""
    numa: int | None
    """The index of the server's NUMA cell, if that cell must grow. The server's total has an item of its own."""
    present: float
    more: float
    """The amount to add, rounded up to three digits. It includes the headroom."""
    needed: float
    """The sum of `present` and `more`."""
    admits: list[str]
    """The rejected requests and services that use it once it is larger."""


class ShoppingList(Model):
    """One way to make room for a placement's rejected requests. A cheaper way may exist."""

    items: list[Purchase]
    """What to buy, in the order of first need. The requests of the highest priority come first."""
    admitted: list[str]
    """The rejected requests and services that all fit once every item is bought. One that no item lists fits now."""
    not_helped: list[str]
    """The rejected requests for which no purchase was found, for example because no path is fast enough."""
    not_examined: list[str]
    """The rejected requests that were not tried, because a large problem has too many of them."""
    placement: Placement
    """The placement with the `admitted` requests added. It is valid on the enlarged problem."""


class _Effort:
    """Limits the work. The larger the problem, the fewer requests are examined, and the fewer routes for each."""

    WORK = 1_000_000  # in the unit of `Room.size`
    FEWEST_REQUESTS = 20
    SHARED_SEARCHES = 600
    FEWEST_SEARCHES = 1
    MOST_SEARCHES = 20
    SEARCHES_FOR_A_PAIR = 12


def shopping_list(problem: Problem, placement: Placement) -> ShoppingList:
    """Returns what to buy for the requests that a valid placement rejects. Raises InputError if it is not valid."""
    refuse(FieldError(each.pointer, each.detail) for each in evaluate(problem, placement).violations)
    buyer = _Buyer(problem, placement)
    rejected: list[AnyRequest] = [*buyer.room.rejected, *buyer.room.rejected_services]
    rejected.sort(key=lambda request: -request.priority)
    examined = rejected[: max(_Effort.WORK // buyer.room.size, _Effort.FEWEST_REQUESTS)]
    share = _Effort.SHARED_SEARCHES // max(len(examined), 1)
    searches = min(max(share, _Effort.FEWEST_SEARCHES), _Effort.MOST_SEARCHES)
    not_helped = request_ids([each.id for each in examined if not buyer.admit(each, searches)])
    left_out = dict.fromkeys([*not_helped, *request_ids(each.id for each in rejected[len(examined) :])])
    wider = extended(placement, buyer.room.usage)
    if violations := evaluate(buyer.sizes.problem, wider).violations:
        raise SolverError(f"the shopping list is not enough: {violations[0].detail}")
    return ShoppingList(
        items=buyer.purchases(),
        admitted=[name for name in request_ids(each.id for each in examined) if name not in left_out],
        not_helped=not_helped,
        not_examined=list(left_out)[len(not_helped) :],
        placement=wider,
    )


class _Buyer:
    """Serves rejected requests one at a time, and raises the capacities that they need in a copy of the problem."""

    def __init__(self, problem: Problem, placement: Placement) -> None:
        self.sizes = Sizes(problem.with_previous(withheld=None))
        self.room = Room(usage_of(self.sizes.problem, placement), as_routed=True)
        self._present: dict[Capacity, float] = {}
        self._users = defaultdict[Capacity, list[str]](list)
        self._draining = draining = problem.draining
        self._drained = frozenset(_obstacles(draining.servers, draining.links) if draining else ())
        topology = problem.topology
        self._not_listed = set(
            _obstacles((each.id for each in topology.servers), (each.id for each in topology.links))
        )

    def admit(self, request: AnyRequest, searches: int) -> bool:
        """Serves one more request, and buys what it lacks. Returns false, and buys nothing, if no way is found."""
        of_instances = list(needs_of_instances(self.room, request))
        # No route is found while an instance is too small for the request.
        with self.sizes.trying(larger := lacking(of_instances)):
            ways = filter(self._keeps_drains, self._ways(request, searches))
            usage = min(ways, key=lambda each: self._growth(each, request.id), default=None)
        if usage is None:
            if larger:
                self.room = Room(self.room.usage, as_routed=True)  # it has cached the larger instances
            return False
        used = self._buy(chain(of_instances, needs_of_network(usage, request.id)))
        used += self._buy(needs_of_network(usage, request.id))  # a server must hold its larger cells
        for channel in usage.channels.values() if usage.problem.limits else ():
            channel.free_mbps = usage.situation.free_mbps(channel.link, channel.origin)
        used += self._buy(needs_of_limits(usage))  # last, as a capacity can change an objective
        for capacity in used:
            self._users[capacity].append(request.id)
        self.room = Room(usage, as_routed=True)
        return True

    def purchases(self) -> list[Purchase]:
        return [
            Purchase(
                **capacity._asdict(),
                present=present,
                more=_rounded(self.sizes[capacity] - present),
                needed=self.sizes[capacity],
                admits=request_ids(self._users[capacity]),
            )
            for capacity, present in self._present.items()
        ]

    def _ways(self, request: AnyRequest, searches: int) -> Iterator[Usage]:
        """Yields the usage after each of several ways to serve a request."""
        room = self.room
        if not isinstance(request, Request):
            yield from (with_service(room, each) for each in ServiceDiagnosis(room, request).candidates())
        elif not request.protection:
            yield from (with_route(room, route) for route in self._routes(request, searches))
        else:
            pairs = list(self._with_backups(self._routes(request, searches)))
            others = fastest_routes(room, room.demand(request), _Effort.SEARCHES_FOR_A_PAIR, self._drained)
            yield from pairs or islice(self._with_backups(others), searches)

    def _with_backups(self, routes: Iterable[RouteCandidate]) -> Iterator[Usage]:
        for route in routes:
            second = SecondRoute(self.room, route)
            if backup := least_overrunning(second.room, route.demand, self._drained):
                yield second.usage_with(backup)

    def _routes(self, request: Request, searches: int) -> Iterator[RouteCandidate]:
        """Yields routes that have room, that overload little, and that overload only what is on the list."""
        demand = self.room.demand(request)
        fit = self.room.fit(demand)
        yield from fit.candidates
        if fit.candidates and not request.protection:
            return
        yield from overrunning_routes(self.room, demand, searches, self._drained)
        if self._present and (route := least_overrunning(self.room, demand, frozenset(self._not_listed))):
            yield route

    def _keeps_drains(self, usage: Usage) -> bool:
        return self._draining is None or not any(self._draining.grown(usage.reservation()))

    def _growth(self, usage: Usage, key: str) -> float:
        """Scores a way to serve a request: 1 for each new item, plus the share by which each item must grow."""
        sizes = lacking(chain(needs_of_network(usage, key), needs_of_limits(usage)))
        return sum((each not in self._present) + 1 - self.sizes[each] / size for each, size in sizes.items())

    def _buy(self, needs: Needs) -> list[Capacity]:
        """Enlarges what is too small. Returns those of the capacities that are on the list."""
        listed = list(needs)
        for capacity, size in lacking(listed).items():
            present = self._present.setdefault(capacity, self.sizes[capacity])
            more = size - present if capacity.kind == "instance_limit" else _rounded_up(size - present)
            self.sizes[capacity] = _rounded(present + more)
            if capacity.kind in ("link", "server", "network_card"):
                self._not_listed.discard(
                    Obstacle("link" if capacity.kind == "link" else "server", capacity.id)
                )
        return [capacity for capacity, _ in listed if capacity in self._present]


def _obstacles(servers: Iterable[str], links: Iterable[str]) -> Iterator[Obstacle]:
    yield from (Obstacle("server", name) for name in servers)
    yield from (Obstacle("link", name) for name in links)


def _rounded(amount: float) -> float:
    """Removes the noise that a sum or a difference of floats has."""
    return float(f"{amount:.11g}")


def _rounded_up(amount: float) -> float:
    return float(_ROUNDED_UP.create_decimal(str(_rounded(amount))))

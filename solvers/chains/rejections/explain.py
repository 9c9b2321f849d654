"""Gives each rejection its reason. Causes that would hold in any placement are looked for first."""

from collections.abc import Callable

from solvers.chains.constraints.lowering import described
from solvers.chains.model.parts import in_parts
from solvers.chains.model.placement import Placement, Rejection, RejectionReason, reference_to
from solvers.chains.model.problem import AnyRequest, Problem, Request
from solvers.chains.rejections.candidates import Demand, RouteCandidate
from solvers.chains.rejections.causes import LEFT_OUT, Cause, Causes, ChainDiagnosis
from solvers.chains.rejections.host_causes import host_cause
from solvers.chains.rejections.limit_usage import limits_cause
from solvers.chains.rejections.part_sizes import PART_ADVICE, too_large
from solvers.chains.rejections.preempted import preemptions
from solvers.chains.rejections.room import Fit, Room
from solvers.chains.rejections.second_routes import SecondRoute, most_backup_searches
from solvers.chains.rejections.service_causes import ServiceDiagnosis
from solvers.chains.tracing.trace import trace
from solvers.search.notice import first_ten

_LONGEST_DETAIL = 2000
_NOT_OF_HOSTS = ("preempted", "unreachable", "objective_limit", "quota", "no_disjoint_route")
_OF_PATHS = ("unreachable", "no_link_capacity", "delay_bound", "no_disjoint_route")
_OFF_THE_IGP = (
    "Under the rule 'routing': 'igp', no servers were found whose paths of least metric have room for it and keep "
    "its bounds, although some path does."
)


def explain_rejections(problem: Problem, placement: Placement) -> list[Rejection]:
    """Returns a rejection, with its reason, for each request and service that the placement doesn't serve."""
    problem = in_parts(problem)
    served = set(placement.served_keys)
    missing = [request for request in problem.all_requests if request.id not in served]
    if not missing:
        return []
    usage, _ = trace(problem, placement)
    room = Room(usage)
    looked_into = {
        each.id for each in [each for each in room.rejected if each.protection][: most_backup_searches(room)]
    }
    preempted = preemptions(usage.situation, placement)

    def rejection(request: AnyRequest) -> Rejection:
        if request.id in preempted:
            reason, detail = preempted[request.id]
        elif isinstance(request, Request):
            reason, detail = _CauseChooser(room, request, looks_for_backup=request.id in looked_into).cause()
        else:
            reason, detail = ServiceDiagnosis(room, request).cause()
        if usage.situation.igp and LEFT_OUT in detail:
            reason, detail = "rule_conflict", _OFF_THE_IGP
        elif reason not in _NOT_OF_HOSTS and (named := host_cause(room, request, reason)):
            advice = detail[at:] if (at := detail.find(PART_ADVICE)) >= 0 else ""
            reason, detail = named[0], named[1] + advice
        if reason in _OF_PATHS and problem.draining and problem.draining.links:
            detail += f" The drain of {first_ten(list(map(repr, problem.draining.links)))} may be the cause."
        return Rejection(**reference_to(request.id), reason=reason, detail=detail[:_LONGEST_DETAIL])

    return list(map(rejection, missing))


class _CauseChooser:
    """Chooses the one cause to report for a rejected chain."""

    def __init__(self, room: Room, request: Request, *, looks_for_backup: bool = False) -> None:
        self._looks_for_backup = looks_for_backup
        self._room = room
        self._request = request
        self._demand = room.demand(request)
        self._rules = room.usage.problem.rules
        self._anywhere = ChainDiagnosis(room, room.reach, self._demand)
        self._in_region: ChainDiagnosis | None = None

    def cause(self) -> Cause:
        if cause := self._first(ChainDiagnosis.on_an_empty_network):
            return cause
        oversize = too_large(self._room, self._request)
        if oversize is None:
            return self._in_this_placement()
        if oversize[0] != "no_link_capacity":
            return oversize
        reason, detail = self._in_this_placement()  # which tells whether the headroom or a region is to blame
        return reason, f"{detail} {oversize[1]}"

    def _in_this_placement(self) -> Cause:
        # Under limits most rejected requests have room, so looking for a route first saves the other checks.
        has_limits = bool(self._room.limit_usages)
        if has_limits and (cause := self._despite_room()):
            return cause
        cause = self._first(ChainDiagnosis.step_by_step)
        is_confined = self._room.has_headroom or self._demand.region or self._anywhere.bounds
        may_fit = cause is None and (is_confined or self._request.protection or self._rules.routing == "igp")
        if may_fit and not has_limits and (found := self._despite_room()):
            return found
        if cause is None and self._fits_outside_region():
            cause = self._blame_region("No route was found with room for all its steps together.")
        cause = cause or next(self._anywhere.all_steps_together())
        return self._blame_headroom(cause) if self._room.has_headroom else cause

    def _despite_room(self) -> Cause | None:
        """Returns why the request is rejected although a route has room for it, or None if no such route is found."""
        fit = self._room.fit(self._demand)
        if fit.limits:
            return _limits_cause(fit)
        if fit.candidates and self._request.protection:
            return self._lack_of_backup(fit.candidates[0])
        return ("no_server_capacity", LEFT_OUT) if fit.candidates else None

    def _lack_of_backup(self, route: RouteCandidate) -> Cause:
        lack = f"One route would fit, but no two were found that keep its {self._request.protection!r} protection."
        if not self._looks_for_backup:
            return "no_disjoint_route", lack
        second = SecondRoute(self._room, route)
        if (backup := second.room.finder.find(self._demand)) is None:
            _, cause = _CauseChooser(
                second.room, self._request.model_copy(update={"protection": None})
            ).cause()
            return (
                "no_disjoint_route",
                f"{lack} Away from all that would hit the first: {cause[0].lower()}{cause[1:]}",
            )
        if passed := second.limits_passed_with(backup):
            is_quota = any(each.is_quota and each.name in passed for each in self._room.limit_usages)
            detail = f"{lack} The two that were tried pass the limit on {' and '.join(map(repr, passed))}."
            return "quota" if is_quota else "no_disjoint_route", detail
        return "no_disjoint_route", LEFT_OUT

    def _first(self, causes: Callable[[ChainDiagnosis], Causes]) -> Cause | None:
        """Returns the first cause of rejection that is found.

        If the cause appears only within the nodes that the route may visit, that restriction is reported as the cause.
        """
        cause = next(causes(self._anywhere), None)
        if cause or not self._demand.region:
            return cause
        if self._in_region is None:
            self._in_region = ChainDiagnosis(
                self._room, self._room.reach_in_region(self._request), self._demand
            )
        cause = next(causes(self._in_region), None)
        return self._blame_region(cause[1]) if cause else None

    def _fits_outside_region(self) -> bool:
        if not self._demand.region:
            return False
        return self._room.finder.find(Demand(self._request, self._room.catalogue, region=())) is not None

    def _blame_region(self, detail: str) -> Cause:
        return (
            "rule_conflict",
            f"Under {described(self._demand.region, ' and ')}, {detail[0].lower()}{detail[1:]}",
        )

    def _blame_headroom(self, cause: Cause) -> Cause:
        """Returns the cause, with the headroom named in it if the request would fit without the headroom."""
        fit = self._room.without_headroom.fit(self._demand)
        overruns = self._room.finder.overruns(fit.candidates[0]) if fit.candidates and not fit.limits else []
        if not overruns:
            return cause
        shares = {"link": self._rules.max_link_utilization, "server": self._rules.max_server_utilization}
        first_of_kind = {each.kind: each.id for each in reversed(overruns)}
        rules = " and ".join(
            f"max_{kind}_utilization {shares[kind]:g} on {kind} {name!r}"
            for kind, name in first_of_kind.items()
        )
        reason, detail = cause
        reasons: list[RejectionReason] = [
            "no_link_capacity" if kind == "link" else "no_server_capacity" for kind in first_of_kind
        ]
        detail = f"The headroom is the cause: it would fit but for {rules}. {detail}"
        return (reason if reason in reasons else reasons[0]), detail


def _limits_cause(fit: Fit) -> Cause:
    clauses = []
    for limit_usage in fit.limits:
        clause = (
            f"{limit_usage.name!r}, which is at {limit_usage.value:.10g} of at most {limit_usage.most:.10g}"
        )
        if not fit.together:
            clause += f" and would reach {min(map(limit_usage.value_with, fit.candidates)):.10g}"
        clauses.append(clause)
    ending = " Every way found passes one of them." if fit.together else ""
    reason, detail = limits_cause(fit.limits, clauses)
    return reason, detail + ending

"""Follows a placement through its problem: resolves each id and walks each route."""

from collections.abc import Mapping
from typing import TypeVar

from solvers.chains.model.placement import Instance, Placement, Route
from solvers.chains.model.problem import Link, Problem, Request
from solvers.chains.model.situation import Situation
from solvers.chains.tracing.usage import InstanceUse, TracedRoute, TracedSegment, Usage
from solvers.chains.tracing.violation import Violation
from solvers.validation import MAX_ERRORS, unknown

Item = TypeVar("Item")


def trace(problem: Problem, placement: Placement) -> tuple[Usage, list[Violation]]:
    """The usage of the instances and routes that make sense, and what is wrong with the others."""
    tracer = _Tracer(problem)
    for index, instance in enumerate(placement.instances):
        tracer.add_instance(instance, f"/instances/{index}")
    for index, route in enumerate(placement.routes):
        tracer.add_route(route, f"/routes/{index}")
    for index, rejection in enumerate(placement.rejected):
        tracer.answer(rejection.request, f"/rejected/{index}/request")
    tracer.report_unanswered()
    return tracer.usage, tracer.violations


class _Tracer:
    def __init__(self, problem: Problem) -> None:
        self.usage = Usage(problem, Situation(problem))
        self.violations: list[Violation] = []
        self._vnfs = {vnf.id: vnf for vnf in problem.vnfs}
        self._servers = {server.id: server for server in problem.topology.servers}
        self._links = {link.id: link for link in problem.topology.links}
        self._requests = {request.id: request for request in problem.requests}
        self._declared: set[str] = set()
        self._answered: set[str] = set()

    def add_instance(self, instance: Instance, at: str) -> None:
        if instance.id in self._declared:
            self._report("duplicate_instance", f"{at}/id", f"the id {instance.id!r} is already used")
            return
        self._declared.add(instance.id)
        vnf = self._find("VNF", instance.vnf, self._vnfs, f"{at}/vnf")
        server = self._find("server", instance.server, self._servers, f"{at}/server")
        if vnf is not None and server is not None:
            self.usage.add_instance(InstanceUse(at, instance.id, vnf, server))

    def add_route(self, route: Route, at: str) -> None:
        request = self.answer(route.request, f"{at}/request")
        if request is None or not self._matches_chain_length(route, request, at):
            return
        instances = self._instances(route, request, at)
        traced = None if instances is None else self._walk(route, request, instances, at)
        if traced is not None:
            self.usage.add_route(traced)

    def answer(self, name: str, at: str) -> Request | None:
        """The request that a route or rejection is for, if it exists and has no answer yet."""
        if name in self._answered:
            self._report("duplicate_request", at, f"request {name!r} is already routed or rejected")
            return None
        self._answered.add(name)
        return self._find("request", name, self._requests, at)

    def report_unanswered(self) -> None:
        for name in self._requests:
            if name not in self._answered:
                self._report("missing_request", "", f"request {name!r} is neither routed nor rejected")

    def _matches_chain_length(self, route: Route, request: Request, at: str) -> bool:
        steps = len(request.chain)
        sizes = ("instances", len(route.instances), steps), ("segments", len(route.segments), steps + 1)
        for part, given, needed in sizes:
            if given != needed:
                detail = f"the number of {part} for request {request.id!r} must be {needed}, not {given}"
                self._report("route_length", f"{at}/{part}", detail)
                return False
        return True

    def _instances(self, route: Route, request: Request, at: str) -> list[InstanceUse] | None:
        instances = []
        for index, (name, step) in enumerate(zip(route.instances, request.chain, strict=True)):
            instance = self.usage.instances.get(name)
            if instance is None:
                if name not in self._declared:  # else its own fault is already reported
                    self._report_unknown("instance", name, self.usage.instances, f"{at}/instances/{index}")
            elif instance.vnf.id != step.vnf:
                detail = f"instance {name!r} runs {instance.vnf.id!r}, but this step needs {step.vnf!r}"
                self._report("wrong_vnf", f"{at}/instances/{index}", detail)
            else:
                instances.append(instance)
        return instances if len(instances) == len(request.chain) else None

    def _walk(
        self, route: Route, request: Request, instances: list[InstanceUse], at: str
    ) -> TracedRoute | None:
        stops = [instance.server.node for instance in instances] + [request.target]
        nodes = [request.source]
        mbps = request.bandwidth_mbps
        traced_segments = []
        for index, (segment, stop) in enumerate(zip(route.segments, stops, strict=True)):
            links = self._follow(segment, nodes, stop, f"{at}/segments/{index}")
            if links is None:
                return None
            traced_segments.append(TracedSegment(links, mbps))
            if index < len(instances):
                mbps *= instances[index].vnf.bandwidth_factor
        links = [link for segment in traced_segments for link in segment.links]
        delay_ms = sum([link.delay_ms for link in links] + [i.vnf.delay_ms for i in instances], 0.0)
        return TracedRoute(at, request, instances, traced_segments, links, nodes, delay_ms)

    def _follow(self, segment: list[str], nodes: list[str], stop: str, at: str) -> list[Link] | None:
        """The segment's links, if they lead from the last of `nodes` to `stop`. Extends `nodes`."""
        links = []
        for index, name in enumerate(segment):
            link = self._links.get(name)
            here = nodes[-1]
            if link is None:
                self._report_unknown("link", name, self._links, f"{at}/{index}")
                return None
            if here not in (link.source, link.target):
                self._report("broken_route", f"{at}/{index}", f"link {name!r} does not touch node {here!r}")
                return None
            links.append(link)
            nodes.append(link.target if here == link.source else link.source)
        if nodes[-1] != stop:
            self._report("broken_route", at, f"the segment ends at node {nodes[-1]!r}, not at {stop!r}")
            return None
        return links

    def _find(self, what: str, name: str, known: Mapping[str, Item], at: str) -> Item | None:
        if name not in known:
            self._report_unknown(what, name, known, at)
        return known.get(name)

    def _report_unknown(self, what: str, name: str, known: Mapping[str, object], at: str) -> None:
        # Suggestions are slow, and a placement meant for another problem has thousands of unknown names.
        candidates = known if len(self.violations) < MAX_ERRORS else ()
        self._report(f"unknown_{what.lower()}", at, unknown(what, name, candidates))

    def _report(self, code: str, pointer: str, detail: str) -> None:
        self.violations.append(Violation(code=code, pointer=pointer, detail=detail))

"""Whom a solution turns away, and whether a call may deploy it all the same."""

from collections.abc import Collection
from typing import NamedTuple

from solvers.chains import Problem
from solvers.chains.model.problem import AnyRequest, Request
from solvers.chains.model.situation import Situation
from solvers.chains.solutions.encoding import decode


class Verdict(NamedTuple):
    dropped: frozenset[str]
    """They run now, and no failure is why they would stop."""
    withdrawn: frozenset[str]
    """A failure has left them no place."""
    refused: frozenset[str]
    """The call brings them, and they don't run yet."""

    @property
    def harm(self) -> tuple[int, int, bool]:
        """Between solutions that do the least, the caller's preferences decide."""
        return len(self.dropped), len(self.withdrawn), bool(self.refused)


class Judge:
    """`named` are the requests that the call brings; None for all."""

    def __init__(self, problem: Problem, named: Collection[str] | None) -> None:
        self._problem = problem
        self._named = named
        self._situation = Situation(problem)
        self._uses: dict[
            str, tuple[list[str], list[str]]
        ] = {}  # of each that runs: its instances and its links
        self._servers: dict[str, str] = {}
        self._changed: set[str] = set()
        if previous := problem.previous:
            self._changed = set(previous.changed)
            self._servers = {each.id: each.server for each in previous.placement.instances}
            for route in previous.placement.routes:
                self._uses[route.request] = (
                    route.instances,
                    [link for each in route.segments for link in each],
                )
            for placed in previous.placement.network_services:
                links = [link for path in placed.links.values() for link in path]
                self._uses[placed.id] = list(placed.functions.values()), links

    def verdict(self, encoded: bytes) -> Verdict:
        routes = zip(self._problem.all_requests, decode(self._problem, encoded).routes, strict=True)
        rejected = [request for request, route in routes if route is None]
        running = {each.id for each in rejected if each.id in self._uses}
        withdrawn = {
            each.id for each in rejected if each.id in running and self._is_hit(each)
        } - self._changed
        named = {each.id for each in rejected if self._named is None or each.id in self._named}
        return Verdict(frozenset(running - withdrawn), frozenset(withdrawn), frozenset(named - running))

    def _is_hit(self, request: AnyRequest) -> bool:
        instances, links = self._uses[request.id]
        ends = [request.source, request.target] if isinstance(request, Request) else request.nodes
        down = self._situation
        return not (
            down.down_nodes.isdisjoint(ends)
            and down.down_links.isdisjoint(links)
            and down.down_servers.isdisjoint(map(self._servers.__getitem__, instances))
        )

"""Warns of the links that would be overloaded if routers spread a plan's traffic over all paths of least metric."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from solvers.chains.model.igp import Igp
from solvers.chains.model.placement import Placement
from solvers.chains.model.problem import Problem
from solvers.chains.tracing.trace import trace
from solvers.chains.tracing.usage import Usage, exceeds
from solvers.search.notice import Notice, first_ten


def equal_cost_warnings(problem: Problem, placement: Placement) -> Iterator[Notice]:
    """Yields `equal_cost_paths` if spreading overloads any link. Other deployments count as they are reserved."""
    if problem.rules.routing != "igp":
        return
    usage, _ = trace(problem, placement)
    situation, overloaded = usage.situation, {}
    assert situation.igp is not None
    spread = spread_mbps(usage, situation.igp).reshape(-1, 2).tolist()
    for link, (forth, back) in zip(problem.topology.links, spread, strict=True):
        channels = (
            [(None, forth + back)] if link.duplex == "shared" else [(link.source, forth), (link.target, back)]
        )
        for leaving, mbps in channels:
            if mbps and exceeds(total := mbps + situation.held_mbps(link, leaving), link.capacity_mbps):
                overloaded[link.id] = f"{link.id!r} ({total:.6g} of {link.capacity_mbps:.6g} Mbps)"
    if overloaded:
        named = first_ten(list(overloaded.values()))
        detail = f"routers spread traffic evenly over paths of equal metric, which would overload {named}"
        yield Notice(code="equal_cost_paths", detail=f"{detail}; change a metric, or steer the routes")


def spread_mbps(usage: Usage, igp: Igp) -> NDArray[np.float64]:
    """Returns the traffic on each arc if every router divides it evenly among its next hops."""
    towards = defaultdict[str, NDArray[np.float64]](lambda: np.zeros(len(igp.number)))
    for start, end, mbps, back in _demands(usage):
        towards[end][igp.number[start]] += mbps
        towards[start][igp.number[end]] += back
    loads = np.zeros(len(igp.tails))
    for goal, waiting in ((goal, waiting) for goal, waiting in towards.items() if waiting.any()):
        arcs = np.flatnonzero(igp.arcs_from(goal)) ^ 1
        arcs = arcs[np.argsort(-igp.distances(goal)[igp.tails[arcs]], kind="stable")]
        next_hops = np.bincount(igp.tails[arcs], minlength=len(waiting)).tolist()
        at, shares = waiting.tolist(), []
        for tail, head in zip(igp.tails[arcs].tolist(), igp.heads[arcs].tolist(), strict=True):
            shares.append(at[tail] / next_hops[tail])
            at[head] += shares[-1]
        loads[arcs] += shares
    return loads


def _demands(usage: Usage) -> Iterator[tuple[str, str, float, float]]:
    """Yields the two ends of each segment and virtual link, with its traffic in each direction."""
    for route in usage.routes.values():
        firsts = accumulate((len(each.links) for each in route.segments), initial=0)
        for first, segment in zip(firsts, route.segments, strict=False):
            yield (
                route.nodes[first],
                route.nodes[first + len(segment.links)],
                segment.mbps,
                route.request.return_mbps,
            )
    for path in usage.virtual_links():
        yield path.nodes[0], path.nodes[-1], path.asked.bandwidth_mbps, path.asked.bandwidth_mbps

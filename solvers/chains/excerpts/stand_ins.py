"""What takes the settled requests' place in an excerpt.

An instance or a channel that the search must see gets one request, which carries its whole load and can't move.
All else is folded into reserved capacity, which costs the search nothing.
"""

import math
from collections import defaultdict
from collections.abc import Collection
from itertools import count

from solvers.chains.model.placement import Instance, PlacedService, Placement, Route
from solvers.chains.model.problem import AnyRequest, Problem, Request, Step
from solvers.chains.model.running import Reserved, ReservedChannel
from solvers.chains.model.services import ServiceFunction, ServiceGraph
from solvers.chains.objectives.definition import Definition
from solvers.chains.objectives.entries import Fragmentation, MaxLinkLoad, MaxLinkUtilization
from solvers.chains.tracing.usage import ChannelUse, InstanceUse, Usage, exceeds

_FUNCTION = "function"


class StandIns:
    """`watched` are the parts of the objectives, and `shared` the instances that the open requests use now."""

    def __init__(
        self,
        settled: Usage,
        to_place: Collection[AnyRequest],
        shared: Collection[str],
        watched: Collection[type[Definition]],
    ) -> None:
        self.requests: list[Request] = []
        self.services: list[ServiceGraph] = []
        self.placement = Placement()
        self.folded = Reserved(servers={}, channels=[])
        self._names = (f"settled {number}" for number in count())
        problem = settled.problem
        least_mbps = _least_mbps_by_type(problem, to_place)
        sees_servers = Fragmentation in watched and any(problem.idle_prices.resources.values())
        sees_channels = any(each in watched for each in (Fragmentation, MaxLinkLoad, MaxLinkUtilization))
        for use in settled.instances.values():
            is_wanted = use.vnf.id in least_mbps and _matters(problem, use, least_mbps[use.vnf.id])
            (self._add_instance if sees_servers or is_wanted or use.id in shared else self._fold_instance)(
                use
            )
        for channel in settled.channels.values():
            (self._add_channel if sees_channels else self._fold_channel)(channel)

    def _add_instance(self, use: InstanceUse) -> None:
        name, vnf, server = next(self._names), use.vnf.id, use.server
        self.placement.instances.append(Instance(id=use.id, vnf=vnf, server=server.id))
        if use.is_dedicated:
            function = ServiceFunction(id=_FUNCTION, vnf=vnf)
            self.services.append(ServiceGraph(id=name, functions=[function]))
            self.placement.network_services.append(PlacedService(id=name, functions={_FUNCTION: use.id}))
            return
        step = Step(vnf=vnf, resources=dict(use.taken))
        self.requests.append(
            Request(id=name, source=server.node, target=server.node, bandwidth_mbps=use.mbps, chain=[step])
        )
        self.placement.routes.append(Route(request=name, instances=[use.id], segments=[[], []]))

    def _add_channel(self, use: ChannelUse) -> None:
        name, link = next(self._names), use.link
        source, target = (
            (link.target, link.source) if use.origin == link.target else (link.source, link.target)
        )
        self.requests.append(
            Request(id=name, source=source, target=target, bandwidth_mbps=use.mbps, chain=[])
        )
        self.placement.routes.append(Route(request=name, instances=[], segments=[[link.id]]))

    def _fold_instance(self, use: InstanceUse) -> None:
        held = self.folded.servers.setdefault(use.server.id, {})
        for name, amount in use.vnf.resources.items():
            held[name] = held.get(name, 0.0) + amount

    def _fold_channel(self, use: ChannelUse) -> None:
        self.folded.channels.append(ReservedChannel(link=use.link.id, source=use.origin, mbps=use.mbps))


def _matters(problem: Problem, use: InstanceUse, least_mbps: float) -> bool:
    """Whether an instance of a type that is asked for could take a step more, or counts towards a limit."""
    is_shareable = problem.rules.share_instances and not use.is_dedicated
    has_room = is_shareable and not exceeds(use.mbps + least_mbps, use.vnf.capacity_mbps)
    return has_room or use.vnf.max_instances is not None


def _least_mbps_by_type(problem: Problem, requests: Collection[AnyRequest]) -> dict[str, float]:
    """The least that a step would bring to an instance. A service's function shares none."""
    factors = {vnf.id: vnf.bandwidth_factor for vnf in problem.vnfs}
    least = defaultdict[str, float](lambda: math.inf)
    for request in requests:
        if isinstance(request, ServiceGraph):
            for function in request.functions:
                least.setdefault(function.vnf, math.inf)
            continue
        mbps = request.bandwidth_mbps
        for step in request.chain:
            least[step.vnf] = min(least[step.vnf], mbps)
            mbps *= factors[step.vnf]
    return least

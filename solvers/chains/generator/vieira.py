"""The profile of Vieira et al., "Virtual Network Function Placement and Routing: Formulations and Solutions".

Services are those of table 4 and VNFs those of table 5; servers have the first of the two power profiles.
"""

from random import Random
from typing import NamedTuple

from solvers.chains.generator.profile import Demand, Profile
from solvers.chains.model.problem import Link, Rules, Server, Step, Vnf


class _Service(NamedTuple):
    chain: str
    mbps: float
    bound_ms: float
    percent: float


_SERVICES = (
    _Service("nat fw tm woc ids", 0.1, 500, 18.2),  # web
    _Service("nat fw tm fw nat", 0.064, 100, 11.8),  # voice
    _Service("nat fw tm voc ids", 4, 100, 69.9),  # video
    _Service("nat fw voc woc ids", 0.05, 60, 0.1),  # gaming
)

_VNFS = (
    Vnf(id="nat", resources={"cpu": 2}, delay_ms=10, capacity_mbps=500),
    Vnf(id="fw", resources={"cpu": 8}, delay_ms=10, capacity_mbps=400),
    Vnf(id="tm", resources={"cpu": 1}, delay_ms=10, capacity_mbps=200),
    Vnf(id="woc", resources={"cpu": 2}, delay_ms=10, capacity_mbps=580),
    Vnf(id="voc", resources={"cpu": 2}, delay_ms=10, capacity_mbps=300),
    Vnf(id="ids", resources={"cpu": 8}, delay_ms=10, capacity_mbps=600),
)


def _demand(draw: Random) -> Demand:
    [service] = draw.choices(_SERVICES, [service.percent for service in _SERVICES])
    return Demand(service.mbps, [Step(vnf=vnf) for vnf in service.chain.split()], bound_ms=service.bound_ms)


def _server(_: Random, name: str, node: str) -> Server:
    return Server(id=name, node=node, resources={"cpu": 64}, idle_w=46.8, max_w=210)


def _link(_: Random, link: Link) -> Link:
    return link.model_copy(update={"capacity_mbps": 10_000.0})


VIEIRA = Profile(_VNFS, _demand, _server, _link, rules=Rules(simple_paths=True, distinct_instances=True))

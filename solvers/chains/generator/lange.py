"""The profile of Lange et al., "A Multi-Objective Heuristic for the Optimization of Virtual Network Function
Chain Placement".

The catalogue and the traffic's means are those of table II for Geant. The spreads and equipment are ours.
"""

from random import Random

from solvers.chains.generator.profile import Demand, Profile
from solvers.chains.model.problem import Link, Server, Step, Vnf

_MEAN_MBPS = 6.5
_STRETCH_RANGE = (2.0, 5.0)

_VNFS = (
    Vnf(id="firewall", resources={"cpu": 4}, delay_ms=0.045, capacity_mbps=900),
    Vnf(id="proxy", resources={"cpu": 4}, delay_ms=0.040, capacity_mbps=900),
    Vnf(id="ids", resources={"cpu": 8}, delay_ms=0.001, capacity_mbps=600),
    Vnf(id="nat", resources={"cpu": 2}, delay_ms=0.010, capacity_mbps=900),
)


def _demand(draw: Random) -> Demand:
    chain = [Step(vnf=vnf.id) for vnf in draw.sample(_VNFS, draw.randint(0, len(_VNFS)))]
    mbps = max(round(draw.expovariate(1 / _MEAN_MBPS), 3), 0.001)
    return Demand(mbps, chain, stretch=draw.uniform(*_STRETCH_RANGE))


def _server(_: Random, name: str, node: str) -> Server:
    return Server(id=name, node=node, resources={"cpu": 64})


def _link(_: Random, link: Link) -> Link:
    return link.model_copy(update={"capacity_mbps": 10_000.0, "duplex": "shared"})


LANGE = Profile(_VNFS, _demand, _server, _link)

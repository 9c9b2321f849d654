"""The profile of Benitez Dominguez et al., "Many-objective Placement Optimization in Virtual Network Functions".

Traffic follows section 8.4.2. Prices, power and links span the ranges of the worked example (section 4.7).
That example's servers hold three instances of one or two steps each, so servers and instances are enlarged here.
"""

from random import Random

from solvers.chains.generator.profile import Demand, Profile
from solvers.chains.generator.worked_example import IDLE_PRICES, VNFS
from solvers.chains.model.problem import Link, Node, Server, Step

_INSTANCE_GROWTH = 3
_KM_PER_MS = 100

_VNFS = tuple(
    vnf.model_copy(update={"resources": {name: _INSTANCE_GROWTH * n for name, n in vnf.resources.items()}})
    for vnf in VNFS
)


def _demand(draw: Random) -> Demand:
    chain = [
        Step(vnf=draw.choice(_VNFS).id, resources={"cpu": draw.randint(1, 2), "ram": draw.randint(1, 2)})
        for _ in range(draw.randint(2, 4))
    ]
    return Demand(draw.randint(2, 5), chain, stretch=2, slo_penalty=draw.randint(1, 2))


def _server(draw: Random, name: str, node: str) -> Server:
    return Server(
        id=name,
        node=node,
        resources={"cpu": draw.choice([60, 72, 84]), "ram": 192, "storage": draw.randint(640, 800)},
        idle_w=draw.randint(80, 100),
        max_w=draw.randint(2735, 3500),
        license_cost=draw.randint(85, 110),
        deploy_cost=draw.randint(1, 3),
        resource_prices={
            "cpu": draw.randint(60, 80) / 1000,
            "ram": draw.randint(30, 48) / 1000,
            "storage": draw.randint(10, 20) / 1000,
        },
    )


def _link(draw: Random, link: Link) -> Link:
    equipment = {
        "delay_ms": link.length_km / _KM_PER_MS,
        "capacity_mbps": float(draw.randint(1000, 1100)),
        "cost_per_mbps": draw.randint(119, 155) / 1000,
        "duplex": "shared",
    }
    return link.model_copy(update=equipment)


def _node(draw: Random, node: Node) -> Node:
    return node.model_copy(update={"energy_price": draw.randint(10, 19) / 100_000})


BENITEZ = Profile(_VNFS, _demand, _server, _link, _node, idle_prices=IDLE_PRICES)

"""5G cores as network services: a user plane at the edge, and a control plane wherever it is cheap."""

import random

from solvers.chains.generator.networks import load_network
from solvers.chains.model.problem import Problem, Server, Vnf
from solvers.chains.model.services import NodeEnd, ServiceFunction, ServiceGraph, VirtualLink

_CORES = 12
_DATA_CENTRES = ("Frankfurt", "Berlin", "Muenchen", "Hamburg")
_INTERNET_EXCHANGE = "Frankfurt"
_CPUS = {"upf": 8, "smf": 2, "amf": 4, "udm": 2}
_USER_PLANE_MBPS = 20_000
_LINK_MBPS = 40_000


def _core(radio_site: str, mbps: float) -> ServiceGraph:
    """The links are named after 3GPP's reference points. Their bounds are ours."""
    site = NodeEnd(node=radio_site)
    return ServiceGraph(
        id=f"core-{radio_site}",
        functions=[
            ServiceFunction(id=vnf, vnf=vnf, where={"tier": "central"} if vnf == "udm" else {})
            for vnf in _CPUS
        ],
        links=[
            VirtualLink(id="n3", ends=[site, "upf"], bandwidth_mbps=mbps, max_delay_ms=0.6),
            VirtualLink(id="n6", ends=["upf", NodeEnd(node=_INTERNET_EXCHANGE)], bandwidth_mbps=mbps / 2),
            VirtualLink(id="n2", ends=[site, "amf"], bandwidth_mbps=50, max_delay_ms=3),
            VirtualLink(id="n4", ends=["smf", "upf"], bandwidth_mbps=20, max_delay_ms=2.5),
            VirtualLink(id="n11", ends=["amf", "smf"], bandwidth_mbps=20, max_delay_ms=1),
            VirtualLink(id="n8", ends=["amf", "udm"], bandwidth_mbps=10),
            VirtualLink(id="n10", ends=["smf", "udm"], bandwidth_mbps=10),
        ],
    )


def mobile_cores() -> Problem:
    draw = random.Random(0)
    topology = load_network("germany50")
    for link in topology.links:
        link.capacity_mbps = _LINK_MBPS
    for node in topology.nodes:
        is_central = node.id in _DATA_CENTRES
        node.labels = {"tier": "central" if is_central else "edge"}
        cpus, rent, price = (96, 400, 10) if is_central else (16, draw.randint(80, 160), 25)
        topology.servers.append(
            Server(
                id=node.id,
                node=node.id,
                resources={"cpu": cpus},
                deploy_cost=rent,
                resource_prices={"cpu": price},
            )
        )
    vnfs = [
        Vnf(id=name, resources={"cpu": cpus}, capacity_mbps=_USER_PLANE_MBPS if name == "upf" else None)
        for name, cpus in _CPUS.items()
    ]
    sites = draw.sample([node.id for node in topology.nodes if node.id not in _DATA_CENTRES], _CORES)
    services = [_core(site, 1000 * draw.randint(2, 8)) for site in sites]
    return Problem(topology=topology, vnfs=vnfs, network_services=services)

"""Builds the example in section 4.7 of Benitez Dominguez et al., "Many-objective Placement Optimization in
Virtual Network Functions". It is small enough to check on paper.

The links' ends are inferred from the routes in its text, and the price of RAM on s5 from its sums.
"""

from solvers.chains.model.problem import IdlePrices, Link, Node, Problem, Request, Server, Step, Topology, Vnf

_ENERGY_PRICES = {"n1": 0.00013, "n2": 0.00013, "n3": 0.00019, "n4": 0.0001, "n5": 0.00011, "n6": 0.00014}

_SERVERS = (
    # id, node, storage, idle W, max W, licence, deployment, prices of cpu, ram and storage
    ("s3", "n3", 100, 80, 2735, 85, 2, (0.06, 0.03, 0.01)),
    ("s4", "n4", 106, 100, 3000, 100, 3, (0.07, 0.04, 0.02)),
    ("s5", "n5", 124, 85, 3500, 110, 2, (0.08, 0.035, 0.02)),
    ("s6", "n6", 130, 94, 2735, 90, 1, (0.075, 0.048, 0.01)),
)

_LINKS = (
    # id, ends, ms, km, cost per Mbps, Mbps
    ("e1", "n1", "n2", 7, 690, 0.14375, 1000),
    ("e2", "n2", "n4", 8, 911, 0.11931, 1019),
    ("e3", "n3", "n4", 5, 568, 0.14531, 1045),
    ("e4", "n4", "n5", 7, 768, 0.15471, 1063),
    ("e5", "n3", "n5", 6, 648, 0.14561, 1054),
    ("e6", "n1", "n6", 6, 548, 0.01223, 1070),
    ("e7", "n2", "n6", 7, 712, 0.12741, 1027),
    ("e8", "n1", "n5", 9, 1068, 0.0000119, 1100),
    ("e9", "n3", "n6", 6, 613, 0.13651, 1036),
)

_VNFS = (
    # id, cpu, ram and storage, ms, bandwidth factor, deployment, licence
    ("firewall", (4, 8, 30), 20, 1.0, 10, 50),
    ("ids", (6, 8, 35), 12, 1.3, 9, 45),
    ("proxy", (4, 8, 30), 5, 1.5, 12, 60),
    ("nat", (4, 6, 30), 8, 0.8, 8, 55),
    ("dpi", (4, 8, 35), 10, 1.2, 11, 52),
)

_REQUESTS = (
    # id, ends, Mbps, bound in ms, penalty, steps with their cpu and ram
    ("t1", "n5", "n1", 5, 124, 2, [("firewall", 3, 2), ("ids", 4, 2), ("nat", 2, 1)]),
    ("t2", "n5", "n3", 3, 116, 1, [("proxy", 3, 2), ("ids", 3, 2), ("firewall", 4, 2)]),
    ("t3", "n1", "n6", 5, 78, 1, [("nat", 3, 2), ("dpi", 3, 1)]),
)


def _by_resource(*amounts: float) -> dict[str, float]:
    return dict(zip(("cpu", "ram", "storage"), amounts, strict=False))


IDLE_PRICES = IdlePrices(resources=_by_resource(0.0001, 0.0002, 0.0004), bandwidth=0.0003)

VNFS = tuple(
    Vnf(
        id=name,
        resources=_by_resource(*size),
        delay_ms=ms,
        bandwidth_factor=factor,
        deploy_cost=deployment,
        license_cost=licence,
    )
    for name, size, ms, factor, deployment, licence in _VNFS
)


def worked_example() -> Problem:
    requests = [
        Request(
            id=name,
            source=source,
            target=target,
            bandwidth_mbps=mbps,
            max_delay_ms=bound_ms,
            slo_penalty=penalty,
            chain=[Step(vnf=vnf, resources=_by_resource(cpu, ram)) for vnf, cpu, ram in steps],
        )
        for name, source, target, mbps, bound_ms, penalty, steps in _REQUESTS
    ]
    problem = Problem(topology=_topology(), vnfs=list(VNFS), requests=requests, idle_prices=IDLE_PRICES)
    return problem.model_copy(deep=True)


def _topology() -> Topology:
    nodes = [Node(id=name, energy_price=price) for name, price in _ENERGY_PRICES.items()]
    servers = [
        Server(
            id=name,
            node=node,
            resources=_by_resource(12, 32, storage),
            idle_w=idle_w,
            max_w=max_w,
            license_cost=licence,
            deploy_cost=deployment,
            resource_prices=_by_resource(*prices),
        )
        for name, node, storage, idle_w, max_w, licence, deployment, prices in _SERVERS
    ]
    links = [
        Link(
            id=name,
            source=source,
            target=target,
            delay_ms=ms,
            length_km=km,
            cost_per_mbps=cost,
            capacity_mbps=mbps,
            duplex="shared",
        )
        for name, source, target, ms, km, cost, mbps in _LINKS
    ]
    return Topology(nodes=nodes, servers=servers, links=links)

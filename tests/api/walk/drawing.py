"""Draws the small, tight networks and the requests of the random walk. A new field of the model is added here."""

ZONES = "xy"
GROUPS = [
    {"id": "far", "policy": "apart", "by": "server"},
    {"id": "near", "policy": "together", "by": "zone"},
]
LIMITS = {
    "latency": (8, 15, 30),
    "max_latency": (6, 10),
    "total_cost": (20, 40, 80),
    "instances": (2, 4),
    "max_link_load": (50, 80),
    "max_link_utilization": (0.6, 0.9),
    "bill": (30, 60),
}


def sometimes(draw, chance, **fields):
    return fields if draw.random() < chance else {}


def node(draw, name):
    return {"id": name, "labels": {"zone": draw.choice(ZONES)}} | sometimes(draw, 0.2, deploy_cost=5)


def server(draw, name, at):
    cpu = draw.choice([4, 6, 8])
    fields = {"id": name, "node": at, "resources": {"cpu": cpu, "pods": {4: 4, 6: 2, 8: 5}[cpu]}}
    return (
        fields
        | sometimes(draw, 0.1, vnfs=["nat"])
        | sometimes(draw, 0.4, license_cost=10)
        | sometimes(draw, 0.1, risk_groups=["feed"])
        | sometimes(draw, 0.4, numa=[{"cpu": cpu / 2}] * 2)
        | sometimes(draw, 0.3, capacity_mbps=draw.choice([70, 120]))
        | sometimes(draw, 0.1, taints=["bank"])
    )


def link(draw, name, ends):
    return (
        {"id": name, "source": ends[0], "target": ends[1], "delay_ms": draw.choice([1, 1, 2, 3, 7])}
        | sometimes(draw, 0.9, capacity_mbps=draw.choice([60, 100, 100]))
        | sometimes(draw, 0.3, deploy_cost=draw.choice([5, 30]))
        | sometimes(draw, 0.2, jitter_ms=1)
        | sometimes(draw, 0.15, duplex="shared")
        | sometimes(draw, 0.2, risk_groups=["duct"])
    )


def topology(draw):
    """A ring of three or four nodes, with a few more links."""
    names = "abcd"[: draw.randint(3, 4)]
    pairs = [*zip(names, names[1:] + names[0], strict=True), *(draw.sample(names, 2) for _ in range(2))]
    return {
        "nodes": [node(draw, name) for name in names],
        "servers": [server(draw, f"s{number}", draw.choice(names)) for number in range(3)],
        "links": [link(draw, f"l{number}", ends) for number, ends in enumerate(pairs)],
    }


def vnfs(draw):
    return [
        {"id": "fw", "resources": {"cpu": 2}, "capacity_mbps": 80}
        | sometimes(draw, 0.2, max_instances=2)
        | sometimes(draw, 0.6, single_numa=True),
        {
            "id": "nat",
            "resources": {"cpu": 1},
            "bandwidth_factor": draw.choice([1, 1, 0.5]),
            "license_cost": 2,
        },
    ]


def rules(draw):
    return (
        sometimes(draw, 0.35, max_link_utilization=0.7)
        | sometimes(draw, 0.2, max_server_utilization=0.7)
        | sometimes(draw, 0.1, share_instances=False)
        | sometimes(draw, 0.1, simple_paths=True)
    )


def limits(draw):
    names = draw.sample(sorted(LIMITS), draw.choice([0, 0, 0, 1, 1, 2]))
    return {name: {"max": draw.choice(LIMITS[name])} for name in names}


def goals(draw):
    custom = {"bill": {"installation_cost": 1, "max_latency": 2}}
    groups = GROUPS * (draw.random() < 0.5)
    return {
        "rules": rules(draw),
        "limits": limits(draw),
        "custom_objectives": custom,
        "placement_groups": groups,
    }


def with_groups(draw, plan, edits):
    """Puts some steps and functions of the new and changed requests into the plan's groups."""
    for field, listed in edits.items():
        for each in listed if field.startswith(("added", "changed")) else ():
            name = "chain" if "chain" in each else "functions"
            may_join = (
                [] if each.get("max_part_mbps") else [group["id"] for group in plan["placement_groups"]]
            )
            each[name] = [
                step | {"groups": [g for g in may_join if draw.random() < 0.2]} for step in each[name]
            ]
    return edits


def rate(draw):
    return draw.choice([0, 10, 20, 30, 30, 45, 60])


def step(draw):
    return {"vnf": draw.choice(["fw", "nat"])} | sometimes(draw, 0.15, where={"zone": draw.choice(ZONES)})


def priority(draw):
    return sometimes(draw, 0.3, priority=draw.choice([-1, 5]))


def request(draw, name, nodes):
    source, target = draw.sample(nodes, 2)
    chain = [step(draw) for _ in range(draw.choice([0, 0, 1, 1, 2]))]
    return (
        {"id": name, "source": source, "target": target, "bandwidth_mbps": rate(draw), "chain": chain}
        | sometimes(draw, 0.3, protection=draw.choice(["link", "link", "server", "node"]))
        | sometimes(draw, 0.3, max_delay_ms=draw.choice([4, 8]))
        | sometimes(draw, 0.1, max_jitter_ms=1)
        | sometimes(draw, 0.1, max_hops=2)
        | sometimes(draw, 0.1, slo_penalty=3)
        | sometimes(draw, 0.1, route_where={"zone": draw.choice(ZONES)})
        | sometimes(draw, 0.15, **{draw.choice(["affinity", "anti_affinity"]): "zone"})
        | sometimes(draw, 0.25, return_mbps=draw.choice([10, 40]))
        | sometimes(draw, 0.2, max_part_mbps=draw.choice([25, 40]))
        | sometimes(draw, 0.2, target=None, targets=draw.sample(nodes, 2))
        | priority(draw)
        | sometimes(draw, 0.4, tolerations=["bank"])
    )


def service(draw, name, nodes):
    ends = ["f0", "f1"], ["f0", {"node": draw.choice(nodes)}]
    return {
        "id": name,
        "functions": [{"id": f"f{number}"} | step(draw) for number in range(2)],
        "links": [
            {"id": f"v{number}", "ends": pair, "bandwidth_mbps": draw.choice([5, 20])}
            | sometimes(draw, 0.4, max_delay_ms=4)
            for number, pair in enumerate(ends)
        ],
    } | priority(draw)


def changed(draw, old, nodes):
    """The request or service with one edit."""
    if "functions" in old:
        return service(draw, old["id"], nodes)
    edits = [
        {"bandwidth_mbps": rate(draw)},
        {"bandwidth_mbps": 1.5 * old["bandwidth_mbps"] + 10},
        {"source": old["target"] or old["targets"][0], "target": old["source"], "targets": None},
        {"max_part_mbps": None if old.get("max_part_mbps") else 25},
        {"priority": draw.choice([-1, 0, 5])},
        {"protection": None if old.get("protection") else "link"},
        {"chain": [step(draw)]},
    ]
    return old | draw.choice(edits)


def outage(draw, network):
    parts = network["links"] + network["servers"]
    names = {kind: [each["id"] for each in network[kind]] for kind in ("nodes", "servers", "links")}
    names["risk_groups"] = sorted({group for each in parts for group in each.get("risk_groups", ())})
    kind = draw.choice(["links"] * 4 + ["servers"] * 2 + ["nodes", "risk_groups"])
    return {kind: draw.sample(names[kind], min(len(names[kind]), draw.choice([1, 1, 1, 2])))}


def rebalancing(draw, network):
    weights = {draw.choice(["servers", "latency", "total_cost", "max_link_utilization", "bandwidth"]): 1}
    goals = [{"weights": weights}, {"drain": outage(draw, network)}]
    return draw.choice([*goals, goals[0] | goals[1]])


def patch(draw, network, fresh_id):
    """One edit of a topology. It may be refused, if a deployment is in its way."""
    nodes = [each["id"] for each in network["nodes"]]
    a_link, a_server = draw.choice(network["links"]), draw.choice(network["servers"])
    edits = [
        {"unavailable": outage(draw, network)},
        {"unavailable": {}},
        {draw.choice(["mark_down", "mark_up"]): outage(draw, network)},
        {"links": [a_link | {"delay_ms": draw.choice([1, 5, 9]), "jitter_ms": draw.choice([0, 2])}]},
        {"links": [link(draw, a_link["id"], (a_link["source"], a_link["target"]))]},
        {"links": [link(draw, fresh_id, draw.sample(nodes, 2))]},
        {"nodes": [node(draw, name) for name in draw.sample(nodes, 2)]},
        {"servers": [server(draw, a_server["id"], a_server["node"])]},
        {"servers": [server(draw, fresh_id, draw.choice(nodes))], "remove": {"servers": [a_server["id"]]}},
    ]
    return draw.choice(edits)


def settings(draw, plan, image):
    """An upgrade, a new size, new rules or new limits for a running plan."""
    fw, nat = plan["vnfs"]
    choices = [
        {"vnfs": [fw | {"image": image}, nat]},
        {"vnfs": [fw, nat | {"resources": {"cpu": 3 - nat["resources"]["cpu"]}}]},
        {"vnfs": [fw | {"single_numa": not fw.get("single_numa")}, nat]},
        {"rules": rules(draw)},
        {"limits": limits(draw)},
    ]
    return draw.choice(choices)


def solver(draw, evaluations=8):
    objective = draw.choice(["latency", "total_cost", "max_link_utilization", "instances"])
    algorithm = draw.choice(["lns"] * 6 + ["greedy", "nsga2", "ilp"])
    budget = {"max_evaluations": evaluations} if algorithm in ("lns", "nsga2") else {}
    return {"algorithm": algorithm, "objectives": [objective], "seed": draw.randrange(99)} | budget

"""Random constraints, reservations, outages and re-plans, laid over any problem."""

from solvers.chains import Placement, SolverOptions, evaluate, expand, parse_problem, solve
from solvers.chains.model.parts import in_parts
from solvers.chains.model.placement import Route, request_id


def _some(draw, items, chance):
    return [item for item in items if draw.random() < chance]


def plainly(problem):
    is_plain = not problem.network_services and not any(request.protection for request in problem.requests)
    return SolverOptions(algorithm="first_fit" if is_plain else "greedy", seed=0)


def constrained(problem, draw):
    data = problem.model_dump()
    nodes, servers, links = (data["topology"][part] for part in ("nodes", "servers", "links"))
    for place in _some(draw, nodes, 0.9) + _some(draw, servers, 0.2):
        place["labels"] = {"zone": draw.choice("xyz")}
    for request in data["requests"]:
        request["chain"] = [{"vnf": step} if isinstance(step, str) else step for step in request["chain"]]
        for step in _some(draw, request["chain"], 0.15):
            step["where"] = {"zone": draw.choice("xy")}
        for step in _some(draw, request["chain"], 0.1 * bool(servers)):
            step["server"] = draw.choice(servers)["id"]
        ties = [(None, None)] * 4 + [
            ("server", None),
            ("zone", None),
            (None, "server"),
            (None, "zone"),
            ("zone", "server"),
        ]
        request["affinity"], request["anti_affinity"] = draw.choice(ties)
    data["rules"]["share_instances"] = draw.random() < 0.75
    if len(data["requests"]) % 3 == 0:  # a cluster, most of whose nodes have limits on pods
        for number, server in enumerate(servers[len(data["requests"]) % 2 :]):
            server["resources"]["pods"] = 1 + number % 3
    data["reserved"] = {
        "servers": {
            server["id"]: {
                name: amount * draw.choice([0, 0.5, 1]) for name, amount in server["resources"].items()
            }
            for server in _some(draw, servers, 0.3)
        },
        "channels": [
            {
                "link": link["id"],
                "source": link["source"],
                "mbps": (link["capacity_mbps"] or 9) * draw.choice([0.5, 1]),
            }
            for link in _some(draw, links, 0.25)
        ],
    }
    return parse_problem(data)


def with_traffic(problem, draw):
    """With return traffic, parts, several targets and priorities."""
    data = problem.model_dump()
    nodes = [node["id"] for node in data["topology"]["nodes"]]
    for request in data["requests"]:
        mbps = request["bandwidth_mbps"]
        request["return_mbps"] = draw.choice([0, 0, mbps / 2, 2 * mbps, 1])
        if draw.random() < 0.3:
            request["max_part_mbps"] = (mbps + request["return_mbps"]) * draw.choice([0.4, 0.5, 0.75, 2]) or 1
        if draw.random() < 0.4:
            request |= {
                "target": None,
                "targets": draw.sample(nodes, min(len(nodes), draw.choice([1, 2, 2, 6]))),
            }
    for each in _some(draw, data["requests"] + data["network_services"], 0.6):
        each["priority"] = draw.choice([-2, 1, 1, 5])
    return parse_problem(data)


def replanned(problem, draw):
    """The problem after it was placed, something failed, and some requests changed."""
    (solution,) = solve(problem, plainly(problem)).solutions
    data = problem.model_dump()
    changed = _some(draw, data["requests"], 0.25)
    for request in changed:
        request["bandwidth_mbps"] *= draw.choice([0.5, 1, 3])
        request["chain"] = request["chain"][:: draw.choice([1, 1, -1, 2])]
    for service in _some(draw, data["network_services"], 0.3):
        changed.append(service)
        service["links"] = [
            link | {"bandwidth_mbps": 2 * link["bandwidth_mbps"]} for link in service["links"][::-1]
        ]
        service["functions"] += [{"id": "new", "vnf": data["vnfs"][0]["id"]}] * (draw.random() < 0.3)
    placement = expand(problem, solution).placement.model_dump()
    placement["routes"] = _some(draw, placement["routes"], 0.8)
    names = {request["id"] for request in changed}
    parts = [each.id for each in in_parts(problem).all_requests if request_id(each.id) in names]
    data["previous"] = {"placement": placement, "changed": parts}
    chances = {"nodes": 0.04, "servers": 0.2, "links": 0.15}
    data["unavailable"] = {
        part: [each["id"] for each in _some(draw, data["topology"][part], chance)]
        for part, chance in chances.items()
    }
    parts = data["topology"]["links"] + data["topology"]["servers"]
    groups = sorted({group for each in parts for group in each["risk_groups"]})
    data["unavailable"]["risk_groups"] = _some(draw, groups, 0.15)
    data["keep_existing"] = draw.random() < 0.4
    data["preempt"] = any(each.priority for each in problem.all_requests) and draw.random() < 0.5
    return parse_problem(data)


def still_running(problem):
    """The requests whose old routes the evaluator accepts together, the unchanged ones first."""
    before = problem.previous.placement
    kept = Placement()
    for request in sorted(
        in_parts(problem).all_requests, key=lambda each: each.id in problem.previous.changed
    ):
        routes = kept.routes + [
            _surviving_way(problem, route) for route in before.routes if route.key == request.id
        ]
        services = kept.network_services + [each for each in before.network_services if each.id == request.id]
        used = {name for route in routes for name in route.instances}
        used.update(name for placed in services for name in placed.functions.values())
        instances = [each for each in before.instances if each.id in used]
        tried = Placement(instances=instances, routes=routes, network_services=services)
        if all(
            each.code in ("missing_request", "protection") for each in evaluate(problem, tried).violations
        ):
            kept = tried
    return served(kept)


def _surviving_way(problem, route):
    """The route alone, or its backup if only that is spared by what is unavailable."""
    out = problem.unavailable
    servers = {each.id: each for each in problem.topology.servers}
    links = {each.id: each for each in problem.topology.links}
    hosts = {each.id: servers[each.server] for each in problem.previous.placement.instances}

    def is_hit(way):
        crossed = [links[name] for segment in way.segments for name in segment]
        used = [hosts[name] for name in way.instances]
        return bool(
            {each.id for each in crossed} & {*out.links}
            or {each.id for each in used} & {*out.servers}
            or {*way.nodes} & {*out.nodes}
            or {group for each in crossed + used for group in each.risk_groups} & {*out.risk_groups}
        )

    way = route.backup if route.backup and is_hit(route) and not is_hit(route.backup) else route
    return Route(request=route.request, part=route.part, instances=way.instances, segments=way.segments)


def served(placement):
    return set(placement.served_keys)


def with_hosts(problem, draw):
    """The problem with cells, cards, taints and two placement groups, all of which often bind."""
    data = problem.model_dump()
    asked = data["requests"] + data["network_services"]
    usual_mbps = max(each.total_mbps for each in problem.all_requests) or 1
    largest = max((each["resources"].get("cpu", 0) for each in data["vnfs"]), default=0)
    for server in data["topology"]["servers"]:
        cpu = server["resources"].get("cpu", 0)
        if draw.random() < 0.6:
            first = min(cpu / 2, largest * draw.choice([0.5, 1, 1.5]))
            server["numa"] = [{"cpu": first}, {"cpu": min(cpu - first, largest * draw.choice([1, 2]))}]
        if draw.random() < 0.4:
            server["capacity_mbps"] = usual_mbps * draw.choice([0.7, 1, 2, 4])
        server["taints"] = _some(draw, ["bank", "gpu"], 0.15)
        server["labels"] |= {"rack": draw.choice("pq")} if draw.random() < 0.85 else {}
    for vnf in data["vnfs"]:
        vnf |= {"single_numa": draw.random() < 0.6, "tolerations": _some(draw, ["gpu"], 0.5)}
    data["placement_groups"] = [
        {"id": policy, "policy": policy, "by": draw.choice(["server", "node", "rack"])}
        for policy in ("apart", "together")
    ]
    for each in asked:
        each["tolerations"] = _some(draw, ["bank", "gpu"], 0.4)
        if "chain" in each:
            each["chain"] = [{"vnf": step} if isinstance(step, str) else step for step in each["chain"]]
        for step in () if each.get("max_part_mbps") else each.get("chain", each.get("functions")):
            step["groups"] = _some(draw, ["apart", "together"], 0.15)
    return parse_problem(data)


def under_an_igp(problem, draw):
    """With small metrics, so that paths often tie. It must not be a re-plan yet."""
    data = problem.model_dump()
    for link in data["topology"]["links"]:
        link["metric"] = draw.choice([1, 1, 2, 3])
    for request in data["requests"]:
        request["protection"] = None
    data["rules"]["routing"] = "igp"
    return parse_problem(data)

"""Seeded topologies with several deployments, and a replay of a plan that shares nothing with the search."""

import random
from collections import Counter
from dataclasses import replace

import pytest

from solvers.chains import Problem, RunningPlacement, adopt, evaluate, expand, solve
from solvers.chains.model.changes import applied, changes
from solvers.chains.model.running import Previous, Unavailable, total_of
from solvers.chains.model.situation import Situation
from solvers.chains.tracing.trace import reservation_of, trace
from solvers.rebalancing import RebalancingOptions, RebalancingProblem, RunningDeployment, rebalance
from solvers.rebalancing.goal import WEIGHABLE
from tests.chains import goals, situations
from tests.chains.random_problems import random_problem
from tests.chains.resilience.protecting import protected
from tests.chains.services.graphs import with_services

FEATURES = (protected, with_services, situations.constrained, goals.with_goals, situations.with_traffic)


def mixed_network(seed):
    """Up to three deployments that between them use every feature. Each has its own headroom and tight limits."""
    draw = random.Random(seed)
    whole = random_problem(seed, nodes=draw.randint(3, 7), requests=draw.randint(3, 9))
    for feature in (*FEATURES, situations.with_hosts):
        whole = feature(whole, draw) if draw.random() < 0.45 else whole
    deployments, count = [], draw.randint(1, 3)
    for number in range(count):
        lists = {name: getattr(whole, name)[number::count] for name in ("requests", "network_services")}
        rules = whole.rules.model_copy(update={"max_server_utilization": draw.choice([1, 1, 0.8])})
        problem = whole.model_copy(update=lists | {"rules": rules, "reserved": held_by(deployments)})
        if problem.all_requests:
            solution = solve(problem, situations.plainly(problem)).solutions[-1]
            deployments.append(RunningDeployment(f"d{number}", problem, expand(problem, solution).placement))
    for each in deployments:
        reached = evaluate(beside(each, deployments), each.placement).objectives
        names = [name for name in (*goals.minimised(each.problem), "migrations") if name != "slo_cost"]
        slack = {name: draw.choice([1, 1.2, 2]) for name in draw.sample(names, draw.choice([0, 0, 1, 2]))}
        limits = {
            name: {"max": (reached[name] or 2 * (name == "migrations")) * slack[name]} for name in slack
        }
        each.problem.limits = Problem(topology=whole.topology, limits=limits).limits
    return RebalancingProblem(whole.topology, deployments)


def random_options(topology, draw):
    kinds = [kind for kind in ("servers", "servers", "links", "nodes") if getattr(topology, kind)]
    drain = {
        kind: [draw.choice(getattr(topology, kind)).id] for kind in draw.sample(kinds, draw.choice([0, 1, 1]))
    }
    weights = {
        name: draw.choice([1, 3]) for name in draw.sample(sorted(WEIGHABLE), draw.choice([not drain, 1, 2]))
    }
    return {"drain": drain, "weights": weights, "max_migrations": draw.choice([None, None, None, 1, 4])}


def inventory(sizes, *deployments, **fields):
    """Bare instances on servers of some `sizes` in cores. A deployment maps each name to its cores and its server."""
    servers = [{"id": f"s{n}", "node": "a", "resources": {"cpu": cpu}} for n, cpu in enumerate(sizes)]
    topology = {"nodes": [{"id": "a"}], "servers": servers}
    running = []
    for number, own in enumerate(deployments):
        vnfs = [{"id": f"c{cpu}", "resources": {"cpu": cpu}} for cpu in {cpu for cpu, _ in own.values()}]
        instances = [{"id": name, "vnf": f"c{cpu}", "server": f"s{at}"} for name, (cpu, at) in own.items()]
        running.append(
            deployed(f"d{number}", {"topology": topology, "vnfs": vnfs} | fields, instances=instances)
        )
    return RebalancingProblem(running[0].problem.topology, running)


def deployed(name, problem, **placement):
    adopted = adopt(Problem(**problem), RunningPlacement(**placement))
    assert adopted.evaluation.violations == []
    return RunningDeployment(name, adopted.problem, adopted.placement)


def planned(network, seed=0, effort=30_000, **options):
    """A plan that has passed its replay."""
    options = RebalancingOptions(**options)
    plan = rebalance(network, options, seed=seed, max_evaluations=effort)
    replay(network, options, plan)
    return plan


def held_by(deployments):
    return total_of(reservation_of(each.problem, each.placement) for each in deployments)


def beside(deployment, deployments, previous=None):
    others = held_by(each for each in deployments if each.lineage_id != deployment.lineage_id)
    state = {"reserved": others, "previous": Previous(placement=previous or deployment.placement)}
    return deployment.problem.model_copy(update=state)


def loads(deployment):
    """What a deployment takes, by what takes it and where."""
    usage, _ = trace(deployment.problem, deployment.placement)
    found = Counter()
    for name, place, mbps in (*usage.crossings(), *usage.entering(usage.servers)):
        found[name, place] += mbps
    for use in usage.instances.values():
        for resource, amount in usage.situation.needs(use.vnf.resources, use.server).items():
            found[use.id, (use.server.id, None, resource)] += amount
            if use.cell is not None and any(resource in cell for cell in use.server.numa):
                found[use.id, (use.server.id, use.cell, resource)] += amount
    return found


def capacities(topology):
    found = {}
    for link in topology.links:
        found |= {(link.id, end): link.capacity_mbps for end in (link.source, link.target, None)}
    for server in topology.servers:
        found[server.id] = server.capacity_mbps
        found |= {(server.id, None, name): amount for name, amount in server.resources.items()}
        found |= {
            (server.id, *part): amount for part, amount in server.hardware.items() if part.cell is not None
        }
    return found


def replay(network, options, plan):
    """Each step fits beside what runs, keeps what is served, and leaves every deployment as valid as it was."""
    running = {each.lineage_id: each for each in network.deployments}
    first, sizes = dict(running), capacities(network.topology)
    drained = Situation(Problem(topology=network.topology, unavailable=options.drain or Unavailable()))
    faults, migrations = faults_of(running, first), 0
    for step in plan.steps:
        old = running[step.lineage_id]
        new = replace(old, placement=applied(old.placement, step.changes))
        assert changes(old.placement, new.placement) == step.changes
        assert [bool(each.backup) for each in new.placement.routes] == [
            bool(e.backup) for e in old.placement.routes
        ]
        growth, total = loads(new) - loads(old), Counter()
        for taken in (*map(loads, running.values()), growth):
            for (_, place), amount in taken.items():
                total[place] += amount
        for (_, place), amount in growth.items():
            assert sizes.get(place) is None or total[place] <= sizes[place] * (1 + 1e-9), place
            assert amount < 1e-9 or place[0] not in drained.down_links | drained.down_servers
        running[step.lineage_id] = new
        migrations += evaluate(beside(new, [], old.placement), new.placement).objectives["migrations"]
        faults, before = faults_of(running, first), faults
        assert faults <= before
    assert (
        migrations
        <= plan.after["migrations"]
        <= (options.max_migrations if options.max_migrations is not None else 1e9)
    )
    assert {(each.lineage_id, each.key) for each in plan.stuck} == set(on_drained_parts(running, drained))
    check_objectives(running, plan.after)
    return running


def faults_of(running, first):
    return {
        (name, violation.code)
        for name, each in running.items()
        for violation in evaluate(
            beside(each, running.values(), first[name].placement), each.placement
        ).violations
    }


def on_drained_parts(running, drained):
    for name, each in running.items():
        usage, _ = trace(each.problem, each.placement)
        yield from ((name, user) for user, (link, _), _ in usage.crossings() if link in drained.down_links)
        hosts = [(route.request, route.instances) for route in usage.routes_and_backups()]
        hosts += [(placed.service, placed.instances.values()) for placed in usage.services.values()]
        for request, instances in hosts:
            if drained.down_servers & {use.server.id for use in instances} or drained.down_nodes & {
                *request.fixed_ends
            }:
                yield name, request.id


def check_objectives(running, claimed):
    """A sum over the whole topology is what the deployments add to it one after another."""
    listed, total = list(running.values()), Counter()
    for number, each in enumerate(listed):
        total.update(evaluate(beside(each, listed[:number]), each.placement).objectives)
    for name in ("servers", "power", "total_cost", "latency", "bandwidth", "traffic_load", "instances"):
        assert claimed[name] == pytest.approx(total[name])

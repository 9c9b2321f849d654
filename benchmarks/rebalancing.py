"""Adopting what runs, and rebalancing it beside first-fit decreasing and beside re-planning each deployment in turn."""

import argparse
import math
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from random import Random
from typing import Any

from benchmarks.flags import positive
from benchmarks.installation import Client, installed
from benchmarks.processes import afresh, peak_mb
from benchmarks.report import print_table
from solvers.chains import Problem, RunningPlacement, SolverOptions, Topology, adopt, expand, solve, warm_up
from solvers.chains.model.changes import changes
from solvers.chains.model.running import Previous, total_of
from solvers.chains.tracing.trace import reservation_of
from solvers.rebalancing import RebalancingOptions, RebalancingProblem, RunningDeployment, rebalance

Json = dict[str, Any]

SERVERS_A_SITE = 10
SERVERS_A_DEPLOYMENT = 5
CORES = 32
SIZES = (2, 3, 5, 6, 8)
VNFS = [{"id": f"c{cpu}", "resources": {"cpu": cpu}, "capacity_mbps": 100} for cpu in SIZES]
DELAY_SLACK = 2.0


def topology_of(servers: int, draw: Random) -> Json:
    """A ring of sites, with as many random links again."""
    sites = [f"n{number}" for number in range(max(2, servers // SERVERS_A_SITE))]
    pairs = [*zip(sites, sites[1:] + sites[:1], strict=True), *(draw.sample(sites, 2) for _ in sites)]
    return {
        "nodes": [{"id": site} for site in sites],
        "servers": [
            {"id": f"s{n}", "node": sites[n % len(sites)], "resources": {"cpu": CORES}}
            for n in range(servers)
        ],
        "links": [
            {"id": f"l{n}", "source": a, "target": b, "delay_ms": draw.randint(1, 5), "capacity_mbps": 10_000}
            for n, (a, b) in enumerate(pairs)
        ],
    }


def scattered(servers: int, draw: Random) -> list[Json]:
    """One to four instances on every server, in random order."""
    hosts = [number for number in range(servers) for _ in range(draw.randint(1, 4))]
    draw.shuffle(hosts)
    return [{"id": f"i{n}", "vnf": draw.choice(VNFS)["id"], "server": f"s{at}"} for n, at in enumerate(hosts)]


def chained(instances: list[Json], topology: Json, draw: Random) -> tuple[list[Json], list[Json]]:
    """A request through each pair of instances, and its route without the links."""
    requests, routes = [], []
    for number in range(0, len(instances), 2):
        own, (source, target) = instances[number : number + 2], draw.sample(topology["nodes"], 2)
        ends = {"source": source["id"], "target": target["id"]}
        requests.append(
            {"id": f"r{number}", "bandwidth_mbps": 100, "chain": [each["vnf"] for each in own]} | ends
        )
        routes.append({"request": f"r{number}", "instances": [each["id"] for each in own]})
    return requests, routes


def fragmented(servers: int, has_chains: bool, seed: int) -> RebalancingProblem:
    """A network that is two fifths full. A chain's delay may double."""
    draw = Random(seed)
    given, instances = topology_of(servers, draw), scattered(servers, draw)
    topology, count, deployments = Topology(**given), max(1, servers // SERVERS_A_DEPLOYMENT), []
    for number in range(count):
        own = instances[number::count]
        requests, routes = chained(own, given, draw) if has_chains else ([], [])
        problem = Problem.model_validate({"topology": topology, "vnfs": VNFS, "requests": requests})
        adopted = adopt(problem, RunningPlacement.model_validate({"instances": own, "routes": routes}))
        for request, route in zip(adopted.problem.requests, adopted.placement.routes, strict=True):
            request.max_delay_ms = DELAY_SLACK * (route.delay_ms or 1.0)
        deployments.append(RunningDeployment(f"d{number}", adopted.problem, adopted.placement))
    return RebalancingProblem(topology, deployments)


def sizes_and_hosts(network: RebalancingProblem) -> list[tuple[int, str]]:
    instances = (each for deployment in network.deployments for each in deployment.placement.instances)
    return [(int(each.vnf[1:]), each.server) for each in instances]


def together(network: RebalancingProblem, seconds: float) -> tuple[int, int]:
    plan = rebalance(network, RebalancingOptions(weights={"servers": 1}, time_limit_s=seconds), seed=0)
    return int(plan.after["servers"]), sum(len(step.changes.start) for step in plan.steps)


def first_fit_decreasing(network: RebalancingProblem, seconds: float) -> tuple[int, int]:
    """Packs the fullest servers first. It heeds neither routes nor whether its moves have a safe order."""
    instances, loads = sizes_and_hosts(network), Counter[str]()
    for cpu, host in instances:
        loads[host] += cpu
    free, moves = {host: CORES for host, _ in loads.most_common()}, 0
    for cpu, host in sorted(instances, reverse=True):
        chosen = next(name for name, left in free.items() if left >= cpu)
        free[chosen] -= cpu
        moves += chosen != host
    return sum(left < CORES for left in free.values()), moves


def in_turn(network: RebalancingProblem, seconds: float) -> tuple[int, int]:
    """Re-plans each deployment once for the fewest servers and migrations, with an equal share of the time."""
    deployments, moves = list(network.deployments), 0
    held = [reservation_of(each.problem, each.placement) for each in deployments]
    options = SolverOptions(objectives=["servers", "migrations"], time_limit_s=seconds / len(held), seed=0)
    for number, old in enumerate(deployments):
        others = total_of(held[:number] + held[number + 1 :])
        problem = old.problem.model_copy(
            update={"reserved": others, "previous": Previous(placement=old.placement)}
        )
        front = solve(problem, options, threads=1)
        best = min(
            front.solutions, key=lambda each: (each.objectives["servers"], each.objectives["migrations"])
        )
        new = deployments[number] = replace(old, placement=expand(problem, best).placement)
        held[number] = reservation_of(problem, new.placement)
        moves += len(changes(old.placement, new.placement).start)
    return len({host for _, host in sizes_and_hosts(replace(network, deployments=deployments))}), moves


METHODS = {"rebalancing": together, "first-fit decreasing": first_fit_decreasing, "re-plans in turn": in_turn}


def measure(method: str, servers: int, has_chains: bool, seconds: float) -> tuple[float, ...]:
    """The most servers that could be freed, and then those freed, the moves, the seconds and the peak memory."""
    warm_up()
    together(fragmented(SERVERS_A_SITE, has_chains, 0), 0.01)  # it loads the kernels
    network = fragmented(servers, has_chains, seed=1)
    fewest = math.ceil(sum(cpu for cpu, _ in sizes_and_hosts(network)) / CORES)
    started = time.perf_counter()
    used, moves = METHODS[method](network, seconds)
    return servers - fewest, servers - used, moves, time.perf_counter() - started, peak_mb()


def rebalancing_rows(servers: int, has_chains: bool, seconds: float) -> Iterator[list[object]]:
    results = {method: afresh(measure, method, servers, has_chains, seconds) for method in METHODS}
    baseline = results["first-fit decreasing"][2]
    for method, (most, freed, moves, spent, memory) in results.items():
        what = f"{servers:,}, {'chains' if has_chains else 'bare'}"
        ratio = f"{moves / (baseline or 1):.2f}"
        yield [what, method, f"{freed:,} of {most:,}", f"{moves:,}", ratio, f"{spent:.1f}", f"{memory:.0f}"]


def adoption_rows(count: int) -> Iterator[list[object]]:
    """Each adoption is one call to a service on SQLite. The baseline evaluates the complete placement."""
    draw = Random(1)
    servers = math.ceil(count / 2.4)
    topology, instances = topology_of(servers, draw), scattered(servers, draw)[:count]
    for link in topology["links"]:
        link["capacity_mbps"] *= 10
    requests, routes = chained(instances, topology, draw)
    known = {
        "only instances": ([], []),
        "routes without links": (requests, routes),
        "no routes": (requests, []),
    }
    with installed(0) as site, Client(site.api.url) as client:
        for name, (asked, given) in known.items():
            problem = {"topology_id": client.call("POST", "/topologies", json=topology)["id"], "vnfs": VNFS}
            body = problem | {"requests": asked, "placement": {"instances": instances, "routes": given}}
            started = time.perf_counter()
            adopted = client.call("POST", "/deployments", json={"adopt": body})
            seconds = time.perf_counter() - started
            stored = client.call("GET", f"/jobs/{adopted['job_id']}/problem")
            whole = {
                name: stored.get(name, []) for name in ("topology", "vnfs", "requests", "network_services")
            }
            started = time.perf_counter()
            client.call("POST", "/evaluations", json=whole | {"placement": adopted["placement"]})
            ratio = seconds / (time.perf_counter() - started)
            yield [name, f"{len(instances):,}", f"{len(asked):,}", f"{seconds:.1f}", f"{ratio:.1f}"]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.rebalancing", description=__doc__)
    parser.add_argument("--instances", type=positive(int), default=5000, help="how many to adopt")
    parser.add_argument("--servers", type=positive(int), nargs="*", default=[200, 2000])
    parser.add_argument("--seconds", type=positive(float), default=10, help="each method's time limit")
    flags = parser.parse_args(arguments)
    header = ["Given", "Instances", "Requests", "Seconds", "Ratio to an evaluation"]
    print_table("Adopting", header, adoption_rows(flags.instances))
    header = ["Servers", "Method", "Freed", "Moves", "Ratio to first-fit's", "Seconds", "Peak MB"]
    cases = ((servers, has_chains) for servers in flags.servers for has_chains in (False, True))
    print_table(
        "Rebalancing", header, (row for case in cases for row in rebalancing_rows(*case, flags.seconds))
    )


if __name__ == "__main__":
    main()

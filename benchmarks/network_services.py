"""Network services: time and memory as they grow, and acceptance under overload beside the ILP and node ranking."""

import argparse
import multiprocessing
import resource
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.flags import positive
from benchmarks.node_ranking import embed_by_rank
from benchmarks.report import print_table
from benchmarks.site_problems import Json, edge_network
from solvers.chains import Problem, SolverOptions, evaluate, expand, parse_problem, solve, warm_up

SIZE_HEADER = (
    "Sites",
    "Services",
    "Chains",
    "Greedy",
    "Ratio",
    "Default job",
    "Evaluations",
    "Served",
    "Peak memory",
)
OVERLOAD_HEADER = ("Sites", "Services", "Node ranking", "Greedy", "Default", "ILP", "Best bound")
SIZES = ((200, 300), (500, 3000))  # sites and services
OVERLOADS = ((8, 12), (16, 40), (60, 200))
_CPUS = {"user": 1, "session": 0.5, "access": 0.5}
_OVERLOAD_LINK_MBPS = 1000


def _core(name: str, site: str, mbps: float) -> Json:
    return {
        "id": name,
        "functions": [{"id": function, "vnf": function} for function in _CPUS],
        "links": [
            {"id": "n3", "ends": [{"node": site}, "user"], "bandwidth_mbps": mbps, "max_delay_ms": 2},
            {"id": "n2", "ends": [{"node": site}, "access"], "max_delay_ms": 8},
            {"id": "n4", "ends": ["user", "session"], "bandwidth_mbps": 10, "max_delay_ms": 5},
            {"id": "n11", "ends": ["session", "access"], "bandwidth_mbps": 10, "max_delay_ms": 1},
        ],
    }


def cores_beside_chains(sites: int, services: int, chains: int, seed: int = 0) -> Problem:
    random = np.random.default_rng(seed)
    data = edge_network(sites, chains, seed).model_dump()
    data["vnfs"] += [
        {"id": name, "resources": {"cpu": cpus}, "license_cost": 10} for name, cpus in _CPUS.items()
    ]
    data["network_services"] = [
        _core(f"core{at}", f"n{random.integers(sites)}", 200) for at in range(services)
    ]
    return parse_problem(data)


def overloaded(sites: int, services: int, seed: int = 0) -> Problem:
    """Random connected graphs of 2 to 5 functions, each tied to a site, that ask for about twice the cpu there is."""
    random = np.random.default_rng(seed)
    topology = edge_network(sites, 1, seed).topology.model_dump()
    for link in topology["links"]:
        link["capacity_mbps"] = _OVERLOAD_LINK_MBPS
    for server in topology["servers"]:
        server["resources"] = {"cpu": float(round(4.4 * services / sites * random.uniform(0.5, 1.5)))}

    def service(name: str) -> Json:
        functions = [f"f{at}" for at in range(random.integers(2, 6))]
        ends: list[list[object]] = [[{"node": f"n{random.integers(sites)}"}, functions[0]]]
        ends += [[functions[random.integers(at)], function] for at, function in enumerate(functions) if at]
        ends += [[functions[0], functions[-1]]] * (len(functions) > 3)
        links = [
            {"id": f"v{at}", "ends": pair, "bandwidth_mbps": round(random.uniform(50, 400))}
            | {"max_delay_ms": round(random.uniform(0.5, 3), 1)}
            for at, pair in enumerate(ends)
        ]
        typed = [{"id": function, "vnf": f"cpu{random.integers(1, 5)}"} for function in functions]
        return {"id": name, "functions": typed, "links": links}

    vnfs = [{"id": f"cpu{cpus}", "resources": {"cpu": cpus}} for cpus in range(1, 5)]
    asked = [service(f"ns{at}") for at in range(services)]
    return parse_problem({"topology": topology, "vnfs": vnfs, "network_services": asked})


def _measure(sites: int, services: int, seconds: float) -> tuple[float, list[str]]:
    problem = cores_beside_chains(sites, services, services)
    objectives = ["latency", "total_cost", "throughput"]
    warm_up()
    began = time.perf_counter()
    solve(problem, SolverOptions(algorithm="greedy", objectives=objectives))
    greedy_s = time.perf_counter() - began
    front = solve(problem, SolverOptions(objectives=objectives, time_limit_s=seconds, seed=0))
    job_s = time.perf_counter() - began - greedy_s
    served = max(solution.objectives["throughput"] for solution in front.solutions)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return greedy_s, [f"{job_s:.1f} s", f"{front.evaluations:,}", f"{served:.3f}", f"{peak_mb:.0f} MB"]


def _size_rows(scale: float, seconds: float) -> Iterator[list[object]]:
    """Each in a fresh process, for its memory."""
    first_s = 0.0
    for size in SIZES:
        sites, services = (max(5, round(scale * each)) for each in size)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            greedy_s, cells = pool.submit(_measure, sites, services, seconds).result()
        first_s = first_s or greedy_s
        yield [sites, services, services, f"{greedy_s:.2f} s", f"{greedy_s / first_s:.1f}", *cells]


def _acceptance(problem: Problem, seconds: float) -> Iterator[str]:
    ranked = evaluate(problem, embed_by_rank(problem))
    assert ranked.valid, ranked.violations[0]
    baseline = ranked.objectives["throughput"]
    yield f"{baseline:.3f}"
    bound = 1.0
    for algorithm in ("greedy", "auto", "ilp"):
        options = SolverOptions(algorithm=algorithm, objectives=["throughput"], time_limit_s=seconds, seed=0)
        front = solve(problem, options)
        served = expand(problem, front.solutions[0]).objectives["throughput"]
        bound = min(bound, front.bounds["throughput"])
        yield f"{served:.3f} ({served / baseline:.2f})"
    yield f"{bound:.3f}"


def _overload_rows(scale: float, seconds: float) -> Iterator[list[object]]:
    for size in OVERLOADS:
        sites, services = (max(5, round(scale * each)) for each in size)
        yield [sites, services, *_acceptance(overloaded(sites, services), seconds)]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.network_services", description=__doc__)
    parser.add_argument("--seconds", type=positive(float), default=10, help="for each search")
    parser.add_argument("--scale", type=positive(float), default=1, help="a factor on the sizes")
    flags = parser.parse_args(arguments)
    warm_up()
    print_table("Mobile cores beside chains", SIZE_HEADER, _size_rows(flags.scale, flags.seconds))
    title = "Throughput under overload, and its ratio to node ranking's"
    print_table(title, OVERLOAD_HEADER, _overload_rows(flags.scale, flags.seconds))


if __name__ == "__main__":
    main()

"""`make boundscheck`: solve seeded problems of every kind in every way, with the kernels' indices checked.

It fails if an index is out of range, if a solver raises anything else, or if an entry kernel is never called.
"""

import itertools
import pkgutil
import sys
import traceback
from collections import Counter
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from random import Random
from unittest.mock import patch

import numba

import solvers
from benchmarks.network_services import cores_beside_chains
from benchmarks.site_problems import capacitated_sites, edge_network, medians
from solvers import chains, datacenter, scheduling
from solvers.chains.examples import EXAMPLES
from solvers.chains.objectives import objectives_of
from solvers.compiled.jit import Entry
from solvers.datacenter.fabrics import server_count
from solvers.datacenter.generator import generate_problem as generate_datacenter
from solvers.datacenter.model import Fabric
from solvers.scheduling.generator import generate_problem as generate_schedule
from solvers.warmup import prepare
from tests.chains.goals import limited, with_goals
from tests.chains.random_problems import random_problem
from tests.chains.resilience.protecting import protected
from tests.chains.services.graphs import with_services
from tests.chains.situations import constrained, replanned, under_an_igp, with_hosts, with_traffic
from tests.rebalancing.networks import mixed_network, planned, random_options
from tests.scheduling.random_problems import random_problem as random_schedule

SEEDS = 12  # for each algorithm and encoding, and for chains in each situation


def all_entries():
    names = (module.name for module in pkgutil.walk_packages(solvers.__path__, "solvers."))
    modules = [import_module(name) for name in names if ".kernels." in name]
    return {value for module in modules for value in vars(module).values() if isinstance(value, Entry)}


def ways(kind):
    """Each algorithm, with each of its encodings."""
    for algorithm in kind.ALGORITHMS.values():
        if algorithm.name != "auto":
            for encoding in algorithm.encodings or [None]:
                yield algorithm, encoding


def options_for(algorithm, **wanted):
    taken = {name: value for name, value in wanted.items() if name in algorithm.options and value is not None}
    return {"algorithm": algorithm.name} | taken


def some(draw, names, most):
    return draw.sample(list(names), draw.randint(1, most))


def solve_chains(algorithm, encoding, situation, seed):
    draw = Random(seed)
    is_exact = algorithm.name == "ilp"
    if seed % SEEDS or is_exact:
        problem = random_problem(seed, requests=draw.randint(1, 4 if is_exact else 24))
    else:
        problem = EXAMPLES["nsf"].problem()
    if "services" in situation:
        problem = with_services(problem, draw)
    if "protection" in situation:
        problem = protected(problem, draw)
    if "traffic" in situation:
        problem = with_traffic(problem, draw)
    if "hosts" in situation:
        problem = with_hosts(problem, draw)
    if "IGP" in situation:
        problem = under_an_igp(problem, draw)
    if "constraints" in situation:
        problem = constrained(problem, draw)
    if "goals" in situation:
        problem = with_goals(problem, draw)
    if "re-plan" in situation:
        problem = replanned(problem, draw)
    if "goals" in situation:
        problem = limited(problem, draw)
    objectives = some(draw, objectives_of(problem), 2 if is_exact else 5)
    if is_exact and "reassignments" in repr([objectives, problem.limits, problem.custom_objectives]):
        return  # the ILP refuses to count them
    options = options_for(
        algorithm,
        seed=seed,
        encoding=encoding,
        objectives=objectives,
        weights={objectives[0]: 1.0} if "goals" in situation and seed % 2 else None,
        admission=None if is_exact or "traffic" in situation else draw.choice(["maximize", "trade_off"]),
        population_size=6,
        max_evaluations=100 if encoding == "permutation" else 600,
        time_limit_s=5 if is_exact else None,
    )
    with suppress(chains.NoPlacementWithinLimits):
        front = chains.solve(problem, chains.SolverOptions(**options))
        if "protection" in situation:
            chains.failures(problem, chains.expand(problem, front.solutions[0]).placement, repair=True)


def solve_many_sites(seed):
    """Dense networks are thinned, and priced servers are searched in sets."""
    problem, objectives = [
        (medians(400, 40, seed).problem, ["latency"]),
        (capacitated_sites(12, 40, seed).problem, ["cost"]),
        (edge_network(40, 200, seed), ["latency", "installation_cost"]),
        (cores_beside_chains(80, 100, 40, seed), ["latency", "total_cost"]),
        (medians(100, 10, seed).problem, ["max_latency"]),
    ][seed % 5]
    chains.solve(problem, chains.SolverOptions(objectives=objectives, max_evaluations=100, seed=seed))


def rebalance(seed):
    network = mixed_network(seed)
    planned(network, seed, effort=6000, **random_options(network.topology, Random(seed)))


def count_reassignments(seed):
    draw = Random(seed)
    problem = replanned(with_services(protected(random_problem(seed, requests=8), draw), draw), draw)
    options = {"objectives": ["reassignments", "latency"], "max_evaluations": 600, "seed": seed}
    chains.solve(problem, chains.SolverOptions(**options))


def random_datacenter(draw, seed):
    fabric, ports = draw.choice(
        [("fat_tree", 2), ("fat_tree", 6), ("leaf_spine", 4), ("dcell", 2), ("dcell", 5)]
    )
    if seed % SEEDS == 0:  # large enough to fill the cache of routes
        return generate_datacenter("dcell", 16, seed)
    data = generate_datacenter("fat_tree", 6, seed).model_dump()
    data["fabric"] = {"type": fabric, "ports": ports}
    if draw.random() < 0.25:
        data["fabric"] = {"type": "topology", "topology": EXAMPLES["nsf"].problem().topology.model_dump()}
    if draw.random() < 0.5:  # congested
        data["switch"] |= {"service_rate": 9.0, "queue_length": 5}
        data["server"] |= {"service_rate": 14.0, "queue_length": 4}
    data["services"] = data["services"][: draw.randint(1, 5)]
    sizes = [vnf["size"] for service in data["services"] for vnf in service["vnfs"]]
    # From servers that hold one or two VNFs, if there are enough of them, to servers that hold all.
    servers = server_count(Fabric(**data["fabric"]))
    data["server"]["capacity"] = (sum(sizes) / servers + max(sizes)) * draw.choice([1, 1, 2, 30])
    return datacenter.parse_problem(data)


def solve_datacenter(algorithm, seed):
    draw = Random(seed)
    problem = random_datacenter(draw, seed)
    options = options_for(
        algorithm,
        seed=seed,
        objectives=some(draw, datacenter.OBJECTIVES, 3),
        model=draw.choice(["bounded", "unbounded", "utilization"]),
        population_size=6,
        max_evaluations=1500 if algorithm.name == "epoch_search" else 40,
    )
    datacenter.solve(problem, datacenter.DatacenterOptions(**options))


def solve_schedule(algorithm, seed):
    draw = Random(seed)
    problem = random_schedule(seed) if seed % SEEDS else generate_schedule(10, 30, seed)
    objectives = some(draw, scheduling.OBJECTIVES, 4)
    options = options_for(algorithm, seed=seed, objectives=objectives, population_size=6, max_evaluations=40)
    scheduling.solve(problem, scheduling.ScheduleOptions(**options))


def jobs():
    """A name and a function for each job. No two have the same seed."""
    situations = (
        "plain",
        "constraints",
        "re-plan",
        "goals",
        "constraints, goals and re-plan",
        "IGP, re-plan",
    )
    groups = {
        f"chains, {algorithm.name}, {encoding or 'no encoding'}, {situation}": partial(
            solve_chains, algorithm, encoding, situation
        )
        for algorithm, encoding in ways(chains)
        for situation in situations
    }
    groups |= {
        f"chains, {name}, {situation}": partial(solve_chains, chains.ALGORITHMS[name], None, situation)
        for name in ("lns", "ilp", "greedy")
        for part in (
            "services",
            "protection",
            "services, protection",
            "traffic, services, protection",
            "hosts, traffic, services",
            "IGP, traffic, services",
        )
        for situation in (part, f"{part}, goals", f"{part}, constraints, goals and re-plan")
    }
    groups["chains, many sites"] = solve_many_sites
    groups["chains, reassignments"] = count_reassignments
    groups |= {f"rebalancing, round {number}": rebalance for number in range(1, 11)}
    groups |= {f"datacenter, {each.name}": partial(solve_datacenter, each) for each, _ in ways(datacenter)}
    groups |= {f"schedule, {each.name}": partial(solve_schedule, each) for each, _ in ways(scheduling)}
    seeds = itertools.count()
    for name, solve in groups.items():
        for seed in itertools.islice(seeds, SEEDS):
            yield f"{name}, seed {seed}", partial(solve, seed)


@contextmanager
def counting_calls():
    calls = Counter()

    def call(entry, *arguments):
        calls[entry] += 1
        return super(Entry, entry).__call__(*arguments)

    with patch.object(Entry, "__call__", call, create=True):
        yield calls


def faults_of(jobs, entries):
    """Run the jobs, and return a line for each that fails and for each entry that none calls."""
    faults = []
    with counting_calls() as calls:
        for number, (name, job) in enumerate(jobs):
            if number % SEEDS == 0:
                print(f"Job {number + 1} of {len(jobs)}: {name}", flush=True)
            try:
                job()
            except Exception as error:
                traceback.print_exc()
                faults.append(f"{name}: {error!r}")
    return faults + sorted(f"{entry.name} was never called" for entry in entries if not calls[entry])


def main():
    if not numba.config.BOUNDSCHECK:
        sys.exit("Nothing would be checked: set NUMBA_BOUNDSCHECK=1, as `make boundscheck` does.")
    entries = all_entries()
    prepare(entries, lambda done, total: print(f"Compiled {done} of {total} entry kernels.", flush=True))
    all_jobs = list(jobs())
    if faults := faults_of(all_jobs, entries):
        sys.exit("\n".join(faults))
    print(f"{len(all_jobs)} jobs called all {len(entries)} entry kernels, and no index was out of range.")


if __name__ == "__main__":
    main()

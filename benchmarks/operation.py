"""Deploying in one call: what a small change costs beside many running chains, and a day of arrivals and departures."""

import argparse
import heapq
import signal
import statistics
import time
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from sqlalchemy import func, select

from app.store import tables
from benchmarks.flags import positive
from benchmarks.installation import Client, Installation, installed
from benchmarks.report import print_table
from benchmarks.site_problems import edge_network
from solvers.chains import Problem, SolverOptions, solve

Json = dict[str, Any]

WEIGHTS = {"latency": 1}
CHECKPOINTS = 5


def _requests(problem: Problem) -> list[Json]:
    return [request.model_dump(exclude_unset=True) for request in problem.requests]


def _without_licence_limits(problem: Problem) -> Problem:
    vnfs = [vnf.model_copy(update={"max_instances": None}) for vnf in problem.vnfs]
    return problem.model_copy(update={"vnfs": vnfs})


def _first_deployment(client: Client, problem: Problem, requests: list[Json]) -> str:
    topology = client.call("POST", "/topologies", json=problem.topology.model_dump(exclude_unset=True))
    plan = {
        "topology_id": topology["id"],
        "vnfs": [vnf.model_dump() for vnf in problem.vnfs],
        "requests": requests,
    }
    return str(
        client.call("POST", "/deployments", json={"plan": plan, "selection": {"weights": WEIGHTS}})["id"]
    )


def _edit(client: Client, first: str, **edits: Any) -> tuple[bool, float]:
    """Whether it was made, and the seconds until the whole answer had come."""
    started = time.perf_counter()
    response = client.post("/deployments", json={"plan": {"replaces": first, "keep_existing": True} | edits})
    seconds = time.perf_counter() - started
    if response.status_code == 409 and response.json()["code"] == "does_not_fit":
        return False, seconds
    return response.raise_for_status().is_success, seconds


def _in_four_calls(client: Client, request: Json) -> float:
    """The same search on the whole problem."""
    latest = client.call("GET", "/deployments", params={"limit": 1})["items"][0]
    solver = client.call("GET", f"/jobs/{latest['job_id']}")["solver"]
    started = time.perf_counter()
    edit = {"replaces": latest["id"], "keep_existing": True, "added_requests": [request]}
    job_id = client.submit(edit | {"solver": solver, "priority": "urgent"})
    client.call("GET", f"/jobs/{job_id}", params={"wait": 60})
    selection = client.call("POST", f"/jobs/{job_id}/selections")
    client.post("/deployments", json={"selection_id": selection["id"]}).raise_for_status()
    return time.perf_counter() - started


def small_changes(client: Client, flags: argparse.Namespace) -> Iterator[list[object]]:
    """On one network, so that only the number of running chains differs."""
    problem = _without_licence_limits(edge_network(flags.sites, max(flags.running) + 2 * flags.repeats))
    requests = _requests(problem)
    added, others = requests[-flags.repeats :], requests[-2 * flags.repeats : -flags.repeats]
    for running in flags.running:
        first = _first_deployment(client, problem, requests[:running])
        one = statistics.median(_edit(client, first, added_requests=[each])[1] for each in added)
        four = statistics.median(_in_four_calls(client, each) for each in others[:3])
        yield [f"{running:,}", f"{1000 * one:.0f} ms", f"{1000 * four:.0f} ms", f"{one / four:.2f}"]


def _events(count: int, load: int) -> Iterator[tuple[bool, int]]:
    """Whether a request arrives or departs, and which. About `load` of them want service at once."""
    random = np.random.default_rng(0)
    departures = [
        (random.exponential(load), number) for number in range(1, load)
    ]  # 0 stays, as a lineage needs one
    heapq.heapify(departures)
    next_arrival, number = random.exponential(), load
    for _ in range(count):
        if departures and departures[0][0] < next_arrival:
            yield False, heapq.heappop(departures)[1]
        else:
            yield True, number
            heapq.heappush(departures, (next_arrival + random.exponential(load), number))
            next_arrival, number = next_arrival + random.exponential(), number + 1


def online(site: Installation, client: Client, flags: argparse.Namespace) -> Json:
    """There are licences for somewhat less than the load, so some arrivals are turned away."""
    licensed = edge_network(flags.online_sites, round(flags.licensed * flags.load))
    pool = edge_network(flags.online_sites, flags.load + flags.events).requests
    bodies = _requests(licensed.model_copy(update={"requests": pool}))
    first = _first_deployment(client, licensed, bodies[:1])
    running = {0} | {n for n in range(1, flags.load) if _edit(client, first, added_requests=[bodies[n]])[0]}
    wanting = set(range(flags.load))
    seconds, accepted, shares = [], [], []
    for index, (arrives, number) in enumerate(_events(flags.events, flags.load), 1):
        wanting ^= {number}
        if arrives or number in running:
            edits = (
                {"added_requests": [bodies[number]]} if arrives else {"removed_requests": [pool[number].id]}
            )
            is_made, spent = _edit(client, first, **edits)
            running ^= {number} if is_made else set()
            seconds.append(spent)
            accepted += [is_made] * arrives
        if index % max(1, flags.events // CHECKPOINTS) == 0:
            afresh = licensed.model_copy(update={"requests": [pool[n] for n in sorted(wanting)]})
            front = solve(afresh, SolverOptions(objectives=["throughput"], time_limit_s=flags.afresh_s))
            mbps = [sum(pool[n].bandwidth_mbps for n in each) for each in (running, wanting)]
            shares.append((mbps[0] / mbps[1], front.solutions[0].objectives["throughput"]))
    served, served_afresh = np.mean(shares, axis=0)
    with site.engine.connect() as connection:
        kept = connection.scalar(select(func.count()).select_from(tables.jobs))
    return {
        "Calls": f"{len(seconds):,}",
        "Calls a second": f"{len(seconds) / sum(seconds):.1f}",
        "Median": f"{1000 * np.median(seconds):.0f} ms",
        "p99": f"{1000 * np.percentile(seconds, 99):.0f} ms",
        "Arrivals accepted": f"{np.mean(accepted):.1%}",
        "Traffic served": f"{served:.1%}",
        "Planned afresh": f"{served_afresh:.1%}",
        "Ratio": f"{served / served_afresh:.3f}",
        "Jobs kept": kept,
    }


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", choices=["changes", "online"], help="default: both")
    parser.add_argument("--workers", type=int, default=0, help="on Postgres and Celery; 0 is embedded")
    parser.add_argument("--sites", type=positive(int), default=300)
    parser.add_argument("--running", type=positive(int), nargs="+", default=[500, 5000])
    parser.add_argument("--repeats", type=positive(int), default=15)
    parser.add_argument("--online-sites", type=positive(int), default=100)
    parser.add_argument("--events", type=positive(int), default=2000)
    parser.add_argument("--load", type=positive(int), default=200, help="chains that want service at once")
    parser.add_argument(
        "--licensed", type=positive(float), default=0.6, help="the share that licences are bought for"
    )
    parser.add_argument(
        "--afresh-s", type=positive(float), default=2, help="the search that plans a set afresh"
    )
    flags = parser.parse_args(arguments)
    with installed(flags.workers) as site, Client(site.api.url) as client:
        if flags.part != "changes":
            result = online(site, client, flags)
            print_table("Arrivals and departures", list(result), [list(result.values())])
        if flags.part != "online":
            header = ["Running chains", "One call", "Four calls", "Ratio"]
            print_table("Adding one chain", header, small_changes(client, flags))


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the servers are stopped
    main()

"""What the service costs: reads under load, the overhead on a job and a selection, and a worker's memory."""

import argparse
import signal
import time
from collections.abc import Callable, Iterator, Sequence
from random import Random

import numpy as np

from app.store import fronts
from benchmarks import crowding
from benchmarks.flags import positive
from benchmarks.installation import Client, Installation, SmallJobs, installed
from benchmarks.report import print_table
from solvers import chains
from solvers.decision import Preferences, rank

PARTS = ("reads", "overhead", "memory")
OVERHEAD_HEADER = ("Call", "Library", "Service", "Ratio", "Added, median", "Added, most")
MEMORY_HEADER = ("Jobs done", "Resident memory", "Ratio to the first")
MEMORY_SAMPLES = 5
LARGE_FRONT_EVALUATIONS = 6  # for each solution that is wanted


def _compare(
    name: str, library: Callable[[int], object], service: Callable[[int], object], repeats: int
) -> list[str]:
    """Both do the same work in turn, after one round to warm up."""
    rounds = [[_milliseconds(call, seed) for call in (library, service)] for seed in range(repeats + 1)]
    bare, served = np.array(rounds[1:]).T
    added = served - bare
    shown = [f"{each:.1f} ms" for each in (np.median(bare), np.median(served), np.median(added), added.max())]
    return [name, *shown[:2], f"{np.median(served) / np.median(bare):.1f}", *shown[2:]]


def _milliseconds(call: Callable[[int], object], seed: int) -> float:
    started = time.perf_counter()
    call(seed)
    return 1000 * (time.perf_counter() - started)


def _overhead_rows(site: Installation, client: Client, repeats: int, solutions: int) -> Iterator[list[str]]:
    small = SmallJobs()
    yield _compare(
        "a small job", small.solve, lambda seed: client.front(client.submit(small.seeded(seed))), repeats
    )
    budget = {"seed": 0, "max_evaluations": LARGE_FRONT_EVALUATIONS * solutions, "max_front_size": solutions}
    job_id = client.submit(small.body(objectives=list(chains.OBJECTIVES), admission="trade_off", **budget))
    client.front(job_id)
    with site.engine.connect() as connection:
        front = fronts.get_front(connection, job_id)
        assert front is not None
        plans = [fronts.get_solution(connection, job_id, each) for each in front.solution_ids]

    def weights(seed: int) -> dict[str, float]:
        draw = Random(seed)
        return {objective.name: draw.random() for objective in front.objectives}

    def choose(seed: int) -> object:
        best = plans[rank(front.objectives, front.values, Preferences(weights=weights(seed))).order[0]]
        return best and chains.expand(small.problem, best)

    def ask(seed: int) -> object:
        return client.call("POST", f"/jobs/{job_id}/selections", json={"weights": weights(seed)})

    yield _compare(f"a selection over {len(plans):,} solutions", choose, ask, repeats)


def _memory_rows(site: Installation, client: Client, jobs: int) -> Iterator[list[object]]:
    small = SmallJobs()
    first = None
    for seeds in np.array_split(range(jobs), min(jobs, MEMORY_SAMPLES)):
        for job_id in [client.submit(small.seeded(int(seed))) for seed in seeds]:
            client.front(job_id)
        resident = sum(process.memory_info().rss for process in site.worker_processes())
        first = first or resident
        yield [seeds[-1] + 1, f"{resident / 1e6:.1f} MB", f"{resident / first:.3f}"]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--celery", action="store_true", help="on Postgres, Redis and Celery, not embedded")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--seconds", type=positive(float), default=4, help="of reading, idle and loaded")
    parser.add_argument("--waiters", type=positive(int), default=200)
    parser.add_argument("--megabytes", type=positive(float), default=20, help="of the large submission")
    parser.add_argument(
        "--repeats", type=positive(int), default=20, help="of the small job and the selection"
    )
    parser.add_argument("--solutions", type=positive(int), default=1000, help="to select from")
    parser.add_argument("--jobs", type=positive(int), default=500, help="over which memory is watched")
    flags = parser.parse_args(arguments)
    with installed(celery_workers=int(flags.celery)) as site, Client(site.api.url) as client:
        if "reads" in flags.parts:
            reads = crowding.read_rows(site, flags.seconds, flags.waiters, flags.megabytes)
            print_table("Reading a job", crowding.HEADER, reads)
        if "overhead" in flags.parts:
            overheads = _overhead_rows(site, client, flags.repeats, flags.solutions)
            print_table("Beside the library", OVERHEAD_HEADER, overheads)
        if "memory" in flags.parts:
            print_table("A worker's memory", MEMORY_HEADER, _memory_rows(site, client, flags.jobs))


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the servers are stopped
    main()

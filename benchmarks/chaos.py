"""Jobs and deployments while workers, Redis and an API are killed: is any lost or doubled, and are the books right?"""

import argparse
import signal
import sys
import threading
import time
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from random import Random
from typing import Any

import httpx
import psutil
from sqlalchemy import select, text

from app.store.tables import FINAL_STATUSES, jobs
from benchmarks.flags import positive
from benchmarks.installation import Client, Installation, SmallJobs, installed
from benchmarks.orchestrators import Drainer, Orchestrators
from benchmarks.report import print_table

WORKERS = 2
BETWEEN_KILLS_S = (1.0, 4.0)
REDIS_DOWN_S = (0.2, 2.0)
VICTIMS = ("worker child", "whole worker", "Redis", "API")

# Postgres itself records each change of status, so the verdict does not rest on the workers' word.
_AUDIT = """
CREATE TABLE audit (job_id text, status text);
CREATE FUNCTION audit() RETURNS trigger LANGUAGE plpgsql AS
    $$ BEGIN INSERT INTO audit VALUES (NEW.id, NEW.status); RETURN NULL; END $$;
CREATE TRIGGER audit AFTER UPDATE OF status ON jobs FOR EACH ROW EXECUTE FUNCTION audit();
"""


class Killer:
    """Kills with SIGKILL, and restarts what an init system would."""

    def __init__(self, site: Installation, seed: int) -> None:
        self._site = site
        self._draw = Random(seed)
        self.second_api = site.processes.serve(**site.settings)  # the jobs' clients keep to the first
        self.done = threading.Event()
        self.kills: Counter[str] = Counter()
        self.exposed: Counter[str] = Counter()  # for each job, the kills of a worker while it ran

    def run(self, rounds: int) -> None:
        for victim in [each for _ in range(rounds) for each in self._draw.sample(VICTIMS, len(VICTIMS))]:
            if self.done.wait(self._draw.uniform(*BETWEEN_KILLS_S)):
                return
            if victim == "Redis":
                self._kill_redis()
            elif victim == "API":
                self._kill_api()
            else:
                self._kill_worker(whole=victim == "whole worker")

    def _kill_api(self) -> None:
        self.second_api.stop(signal.SIGKILL)
        self.kills["API"] += 1
        self.second_api = self._site.processes.serve(ready=False, **self._site.settings)

    def _kill_redis(self) -> None:
        self._site.redis.process.stop(signal.SIGKILL)
        self.kills["Redis"] += 1
        time.sleep(self._draw.uniform(*REDIS_DOWN_S))
        self._site.redis.start()

    def _kill_worker(self, *, whole: bool) -> None:
        workers = self._site.workers
        started = [worker for worker in workers if worker.descendants()]
        if not started:
            return
        worker = self._draw.choice(started)
        if whole:
            worker.stop(signal.SIGKILL)
            workers[workers.index(worker)] = self._site.start_worker()
        else:
            for child in worker.descendants():
                with suppress(psutil.NoSuchProcess):
                    child.kill()
        self.kills["whole worker" if whole else "worker child"] += 1
        time.sleep(0.05)  # a claim that the victim had just sent may still commit
        with self._site.engine.connect() as connection:
            self.exposed.update(connection.scalars(select(jobs.c.id).where(jobs.c.status == "running")))


def _call(client: Client, small: SmallJobs, deadline: float, seed: int) -> tuple[Any, float]:
    """One job's front, or None if it came to none, and the seconds that it took."""
    started = time.monotonic()
    with suppress(httpx.HTTPError, TimeoutError):
        if started < deadline:
            return client.front(client.submit(small.seeded(seed))), time.monotonic() - started
    return None, time.monotonic() - started


def _audit(site: Installation, killer: Killer) -> tuple[int, int]:
    """The jobs that were started again, and those that ended twice or were started again without cause."""
    with site.engine.connect() as connection:
        changes = connection.execute(text("SELECT job_id, status FROM audit")).all()
    starts = Counter(job_id for job_id, status in changes if status == "running")
    ends = Counter(job_id for job_id, status in changes if status in FINAL_STATUSES)
    doubled = [job_id for job_id in starts if ends[job_id] > 1 or starts[job_id] > 1 + killer.exposed[job_id]]
    return sum(count > 1 for count in starts.values()), len(doubled)


def _is_the_librarys(front: Any, small: SmallJobs, seed: int) -> bool:
    expected = [solution.objectives for solution in small.solve(seed).solutions]
    return [solution["objectives"] for solution in front["solutions"]] == expected


def measure(flags: argparse.Namespace) -> dict[str, Any]:
    small = SmallJobs()
    with installed(WORKERS, threads=1, lease_s=flags.lease) as site, Client(site.api.url) as client:
        with site.engine.begin() as connection:
            connection.exec_driver_sql(_AUDIT)
        killer = Killer(site, flags.seed)
        orchestrators = Orchestrators(lambda: [killer.second_api.url, site.api.url])
        drainer = Drainer(lambda: [killer.second_api.url, site.api.url])
        started = time.monotonic()
        with ThreadPoolExecutor(flags.clients + flags.orchestrators + 2) as pool:
            beside = [
                pool.submit(orchestrators.play, seed, killer.done) for seed in range(flags.orchestrators)
            ]
            beside += [pool.submit(drainer.play, killer.done), pool.submit(killer.run, flags.rounds)]
            try:
                call = partial(_call, client, small, started + flags.seconds)
                fronts, seconds = zip(*pool.map(call, range(flags.jobs)), strict=True)
            finally:
                killer.done.set()
        for each in beside:
            each.result()
        elapsed = time.monotonic() - started
        (again, doubled) = _audit(site, killer)
        faults = [*orchestrators.faults(), *drainer.faults]
    sys.stderr.writelines(f"{fault}\n" for fault in faults)
    wrong = [seed for seed, front in enumerate(fronts) if front and not _is_the_librarys(front, small, seed)]
    return {
        "Jobs": flags.jobs,
        **{f"Kills: {victim}": killer.kills[victim] for victim in VICTIMS},
        "Started again": again,
        "Lost": fronts.count(None),
        "Doubled": doubled,
        "Wrong front": len(wrong),
        "Deploying calls": orchestrators.calls,
        "Rebalancing steps": drainer.steps,
        "Faults in the books": len(faults),
        "Slowest job": f"{max(seconds):.1f} s",
        "All jobs": f"{elapsed:.1f} s",
    }


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=positive(int), default=200)
    parser.add_argument("--clients", type=positive(int), default=20)
    parser.add_argument("--orchestrators", type=positive(int), default=4)
    parser.add_argument("--rounds", type=positive(int), default=4, help="each has one kill of every kind")
    parser.add_argument("--lease", type=positive(float), default=15, help="CHAINPLACE_LEASE_S")
    parser.add_argument("--seconds", type=positive(float), default=300, help="jobs not sent by then are lost")
    parser.add_argument("--seed", type=int, default=0)
    result = measure(parser.parse_args(arguments))
    print_table("Jobs under random kills", list(result), [list(result.values())])
    return int(any(result[fault] for fault in ("Lost", "Doubled", "Wrong front", "Faults in the books")))


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the servers are stopped
    sys.exit(main())

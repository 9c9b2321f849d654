"""A throwaway installation on loopback, and a client of it, for the benchmarks of the service."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

import httpx
import psutil
from sqlalchemy import Engine

from app.settings import Settings
from app.store import database, schema, workers
from app.store.tables import FINAL_STATUSES
from solvers import chains
from solvers.chains.examples import EXAMPLES
from solvers.search.front import Front

# Imported by name, as the tests' helpers have no annotations to check.
_processes = import_module("tests.support.processes")
_servers = import_module("tests.support.servers")

SMALL_EXAMPLE = "nsf"
SMALL_EVALUATIONS = 10
WAIT_S = 60


class Client(httpx.Client):
    def __init__(self, url: str) -> None:
        super().__init__(base_url=f"{url}/v1", timeout=2 * WAIT_S, trust_env=False, verify=False)

    def call(self, method: str, path: str, **options: Any) -> Any:
        return self.request(method, path, **options).raise_for_status().json()

    def submit(self, body: dict[str, Any]) -> str:
        return str(self.call("POST", "/jobs", json=body)["id"])

    def front(self, job_id: str) -> Any:
        """Wait for the job, and read its front."""
        status = self.call("GET", f"/jobs/{job_id}", params={"wait": WAIT_S})["status"]
        if status not in FINAL_STATUSES:
            raise TimeoutError(f"job {job_id} is still {status} after {WAIT_S} s")
        return self.call("GET", f"/jobs/{job_id}/front")


class SmallJobs:
    """One small problem. A seed gives the same front in the service as in the library."""

    def __init__(self) -> None:
        self._body = EXAMPLES[SMALL_EXAMPLE].body()
        self.problem = EXAMPLES[SMALL_EXAMPLE].problem()

    def body(self, **solver: Any) -> dict[str, Any]:
        return self._body | {"solver": solver}

    def seeded(self, seed: int) -> dict[str, Any]:
        return self.body(seed=seed, max_evaluations=SMALL_EVALUATIONS)

    def solve(self, seed: int) -> Front:
        return chains.solve(self.problem, chains.SolverOptions(seed=seed, max_evaluations=SMALL_EVALUATIONS))


@dataclass
class Installation:
    processes: Any
    settings: dict[str, Any]
    engine: Engine
    api: Any
    redis: Any
    workers: list[Any] = field(default_factory=list)

    def start_worker(self) -> Any:
        return self.processes.worker(**self.settings)

    def worker_processes(self) -> list[Any]:
        """Celery's parents and children, or else the API's embedded workers."""
        roots = [psutil.Process(worker.pid) for worker in self.workers]
        for child in psutil.Process(self.api.pid).children():
            with suppress(psutil.NoSuchProcess):
                roots += [child] if {"workers.embedded", "workers.urgent"} & {*child.cmdline()} else []
        return [process for root in roots for process in (root, *root.children(recursive=True))]

    def has_live_worker(self) -> bool:
        with self.engine.connect() as connection:
            return workers.any_live(connection)


@contextmanager
def installed(celery_workers: int, **settings: Any) -> Iterator[Installation]:
    """Postgres, Redis and that many Celery workers; or with none, SQLite and the embedded worker."""
    with ExitStack() as stack:
        settings.setdefault("urgent_concurrency", Settings.model_fields["urgent_concurrency"].default)
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="chainplace-")))
        redis = None
        settings["database_url"] = f"sqlite:///{folder / 'chainplace.db'}"
        if celery_workers:
            postgres = stack.enter_context(_servers.Postgres())
            redis = stack.enter_context(_servers.Redis())
            settings |= {"database_url": postgres.create_database(), "broker_url": redis.url}
        engine = database.connect(settings["database_url"])
        stack.callback(engine.dispose)
        schema.migrate(engine)
        processes = stack.enter_context(_processes.Processes(folder))
        site = Installation(processes, settings, engine, processes.serve(ready=False, **settings), redis)
        site.workers = [site.start_worker() for _ in range(celery_workers)]
        site.api.wait_until(lambda: _processes.is_ready(site.api.url) and site.has_live_worker())
        yield site

"""A whole installation of real processes, and jobs whose solver misbehaves on cue."""

from itertools import count
from pathlib import Path

import httpx
import psutil
from sqlalchemy import select

from app.store import database, schema, tables
from solvers.chains.examples import EXAMPLES
from tests.support.job_table import JobTable
from tests.support.processes import Processes, environment, is_ready, is_running, script, wait_until


class Stack(Processes):
    """`serve` and, if the settings name a broker, Celery workers."""

    def __init__(self, folder, **settings):
        super().__init__(folder, PYTHONPATH=str(Path(__file__).with_name("site")), FAULT_SCRIPTS=str(folder))
        self.settings = {"threads": 1} | settings
        self.table = JobTable(settings["database_url"])
        self.callback(self.table.engine.dispose)
        self.http = self.enter_context(httpx.Client(trust_env=False, timeout=30))
        self.api = None
        self.workers = []
        self.seeds = count()

    def mend(self, workers=1):
        """Start what is missing, and wait until all is ready."""
        if self.api is None or self.api.poll() is not None:
            self.api = self.serve(ready=False, **self.settings)
            self.http.base_url = self.api.url
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        while "broker_url" in self.settings and len(self.workers) < workers:
            self.workers.append(self.worker(**self.settings))
        self.api.wait_until(lambda: is_ready(self.api.url))
        for worker in self.workers:
            worker.wait_until(lambda worker=worker: "is ready" in worker.log)
        return self

    def owner_of(self, process):
        """The `serve` or `chainplace-worker` whose child this is."""
        return next(each for each in [self.api, *self.workers] if each.pid == process.ppid())

    def submit(self, script="", example="worked-example", **solver):
        seed = next(self.seeds)
        folder = self.folder / str(seed)
        folder.mkdir()
        (folder / "script").write_text(script)
        (folder / "runs").touch()
        body = EXAMPLES[example].body() | {"solver": (solver or {"max_evaluations": 100}) | {"seed": seed}}
        response = self.http.post("/v1/jobs", json=body)
        assert response.status_code == 202, response.text
        return Job(self, response.json()["id"], folder)


class Job:
    def __init__(self, stack, job_id, folder):
        self.stack = stack
        self.id = job_id
        self.folder = folder

    @property
    def row(self):
        return self.stack.table.job(self.id)

    @property
    def runs(self):
        """The process id of each start of the solver."""
        return [int(pid) for pid in (self.folder / "runs").read_text().split()]

    def solver(self, run=1):
        """Wait for the solver to start for that time, and return its process."""
        wait_until(lambda: len(self.runs) >= run, what=f"run {run} of {self.id}")
        return psutil.Process(self.runs[run - 1])

    def release(self):
        (self.folder / "release").touch()

    def cancel(self):
        self.stack.http.post(f"/v1/jobs/{self.id}/cancel").raise_for_status()

    def outcome(self):
        """Wait for the end, check that the front is whole or absent, and return (status or error, attempts)."""
        wait_until(lambda: self.row.status in tables.FINAL_STATUSES, 60, f"the end of {self.id}")
        row = self.row
        stored = select(tables.solutions.c.position).where(tables.solutions.c.job_id == self.id)
        positions = self.stack.table.do(lambda db: sorted(db.scalars(stored)))
        assert positions == list(range(row.progress_front_size))
        assert bool(positions) == (self.stack.table.front(self.id) is not None)
        assert row.status == "cancelled" or bool(positions) == (row.status == "succeeded")
        return row.error["code"] if row.error else row.status, row.attempts


def wait_until_gone(processes, timeout_s=10):
    wait_until(lambda: not any(map(is_running, processes)), timeout_s, f"the end of {processes}")


def assert_rivals_migrate(url, processes):
    command = [script("chainplace"), "migrate"]
    variables = environment(database_url=url)
    rivals = [processes.start(command, env=variables) for _ in range(2)]
    assert [rival.wait(60) for rival in rivals] == [0, 0]
    engine = database.connect(url)
    assert schema.is_migrated(engine)
    engine.dispose()

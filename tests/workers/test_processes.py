"""The real commands, with the real solver."""

import socket
import subprocess

import pytest

from app.broker import Broker
from app.server import serve
from app.settings import Settings
from app.store import jobs, workers
from solvers import chains
from solvers.chains.examples import EXAMPLES
from tests.support.processes import environment, is_ready, is_running, script, wait_until

on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
on_postgres = pytest.mark.parametrize("database_url", ["postgres"], indirect=True)


def submit(table, **limits):
    problem = {name: part for name, part in EXAMPLES["worked-example"].body().items() if name != "solver"}
    options = chains.resolve_options(chains.parse_problem(problem), chains.SolverOptions(**limits))
    return table.submit("chains", problem, options.model_dump(mode="json", exclude_none=True))


def start_long_job(table, process, notify=lambda job_id: None):
    job_id = submit(table, time_limit_s=600)
    notify(job_id)
    process.wait_until(lambda: table.job(job_id).progress_evaluations)
    return job_id


def run(*command, **settings):
    return subprocess.run(
        [script(command[0]), *command[1:]], env=environment(**settings), capture_output=True, text=True
    )


@on_sqlite
def test_the_embedded_worker_is_replaced_and_never_outlives_serve(table, processes):
    service = processes.serve(database_url=table.url, lease_s=2)
    job_id = start_long_job(table, service)

    [first] = service.descendants()
    first.kill()
    service.wait_until(lambda: table.job(job_id).attempts == 2)
    [second] = service.descendants()
    assert is_ready(service.url)

    service.kill()
    wait_until(lambda: not is_running(second), timeout_s=10)
    assert table.job(job_id).status == "queued"


@on_postgres
def test_a_polling_worker_runs_jobs_and_hands_back_on_sigterm(table, processes):
    worker = processes.worker(database_url=table.url)
    quick = submit(table, max_evaluations=100)
    long = start_long_job(table, worker)
    assert table.job(quick).status == "succeeded"
    assert table.front(quick)
    assert run("chainplace-worker", "--check", database_url=table.url).returncode == 0

    children = worker.descendants()
    worker.terminate()
    assert worker.wait(10) == 0
    assert not any(map(is_running, children))
    assert (table.job(long).status, table.job(long).attempts) == ("queued", 0)
    assert (
        "no worker on this host is live" in run("chainplace-worker", "--check", database_url=table.url).stderr
    )


@on_postgres
def test_celery_runs_cancels_and_hands_back(table, processes, redis):
    redis.flush()
    notify = Broker(redis.url).notify
    never_announced = submit(table, max_evaluations=100)
    worker = processes.worker(database_url=table.url, broker_url=redis.url)

    cancelled = start_long_job(table, worker, notify)
    table.do(jobs.request_cancel, cancelled)
    assert table.wait_for_end(cancelled).status == "cancelled"
    assert table.front(cancelled)
    assert table.wait_for_end(never_announced).status == "succeeded"

    interrupted = start_long_job(table, worker, notify)
    worker.terminate()
    assert worker.wait(10) == 0
    assert (table.job(interrupted).status, table.job(interrupted).attempts) == ("queued", 0)
    assert not table.do(workers.any_live)


def test_serve_refuses_an_open_address_and_a_taken_port(tmp_path):
    url = f"sqlite:///{tmp_path / 'untouched.db'}"
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]  # so that nothing is exposed even if the guard fails
        with pytest.raises(ValueError, match="CHAINPLACE_API_KEYS"):
            serve(Settings(database_url=url, api_keys=[], allow_anonymous=False), "0.0.0.0", port)
        refusal = run("chainplace", "serve", "--port", str(port), database_url=url)
    assert refusal.returncode == 1
    assert f"can't listen on 127.0.0.1 port {port}" in refusal.stderr
    assert not list(tmp_path.iterdir())

"""A Redis that goes away, refuses writes or falls silent, and workers that must keep all their slots."""

import re
import signal
import subprocess
import sys
import time

import pytest

from app.broker import Broker, celery_for
from app.store import workers
from tests.faults.stack import Stack, wait_until_gone
from tests.support.processes import environment, script, wait_until
from tests.support.relay import Relay
from tests.support.servers import REFUSALS, TlsRedis

SETTINGS = {"lease_s": 3, "concurrency": 2}
LEAKY_WORKER = """
from kombu.transport.virtual import QoS
from workers.cli import main

QoS.ack = lambda *_: None  # so each job costs a slot
main()
"""


@pytest.fixture(scope="module")
def tls_redis():
    with TlsRedis() as server:
        yield server


@pytest.fixture(scope="module")
def api_over_tls(tmp_path_factory, new_postgres, tls_redis):
    broker_url = f"{tls_redis.tls_url}?ssl_ca_certs={tls_redis.ca_file}"
    with Stack(tmp_path_factory.mktemp("tls"), database_url=new_postgres(), broker_url=broker_url) as stack:
        yield stack.mend(workers=0)


@pytest.fixture
def workerless(api_over_tls):
    """A stack whose workers the test starts."""
    yield api_over_tls
    for process in api_over_tls.started[1:]:
        process.stop()


def ready(worker):
    worker.wait_until(lambda: "is ready" in worker.log)
    return worker


def readiness(stack):
    return stack.http.get("/readyz").json()


def check(stack):
    command = [script("chainplace-worker"), "--check"]
    variables = environment(**stack.settings)
    return subprocess.run(command, env=variables, capture_output=True, text=True)


def occupy(stack, slots):
    """Start jobs that run until they are released, and wait until all of them run at once."""
    jobs = [stack.submit("hold") for _ in range(slots)]
    for job in jobs:
        job.solver()
    return jobs


def finish(jobs):
    for job in jobs:
        job.release()
    assert [job.outcome()[0] for job in jobs] == ["succeeded"] * len(jobs)


def assert_no_slot_is_lost(stack):
    [worker] = stack.workers
    finish(occupy(stack, SETTINGS["concurrency"]))
    assert worker.poll() is None
    assert "idle beside" not in worker.log  # it did not have to heal itself


def is_listened_to(redis):
    return redis.do("INFO")["blocked_clients"] > 0


@pytest.mark.parametrize("fault", ["down", "out_of_memory", "demoted"])
def test_processes_that_end_with_their_jobs_during_a_fault_cost_no_slot(celery, redis, fault):
    jobs = occupy(celery, 2)
    solvers = [job.solver() for job in jobs]
    with getattr(redis, fault)():
        for solver in solvers:
            solver.kill()
        wait_until(lambda: not any(solver.is_running() for solver in solvers))  # the parent has seen it
    finish(jobs)
    assert_no_slot_is_lost(celery)


def test_a_job_that_outlasts_an_outage_costs_no_slot(celery, redis):
    running = occupy(celery, 1)
    redis.restart()
    wait_until(lambda: is_listened_to(redis))
    finish(running)
    assert_no_slot_is_lost(celery)


def test_a_worker_whose_slots_are_full_takes_no_message_after_an_outage(celery, redis):
    running = occupy(celery, 1)
    with redis.demoted():
        wait_until(lambda: not is_listened_to(redis))
    running += occupy(celery, 1)
    assert Broker(redis.url).notify("job_for_an_idle_worker")
    time.sleep(0.5)  # for the worker to take it, if it would
    assert Broker(redis.url).backlog() >= 1
    finish(running)


def test_processes_that_end_while_the_worker_waits_for_redis_are_replaced(celery, redis):
    [worker] = celery.workers
    running = occupy(celery, 1)
    waits = worker.log.count("the broker does not answer")
    with redis.down():
        wait_until(lambda: worker.log.count("the broker does not answer") > waits)
        children = worker.descendants()
        for child in children:
            child.kill()
        wait_until_gone(children)
    finish(running)
    assert_no_slot_is_lost(celery)


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGHUP])
def test_a_process_that_alone_is_told_to_stop_costs_no_slot(celery, how):
    [job] = occupy(celery, 1)
    job.solver().send_signal(how)
    job.solver(run=2)
    finish([job])
    assert_no_slot_is_lost(celery)


def test_a_task_that_is_not_ours_costs_no_slot(celery, redis):
    with celery_for(redis.url) as stranger:
        stranger.send_task("another.program")
    assert_no_slot_is_lost(celery)


@pytest.mark.parametrize(("fault", "cause"), REFUSALS.items())
def test_jobs_wait_for_a_redis_that_refuses_writes(celery, redis, fault, cause):
    [worker] = celery.workers
    running = occupy(celery, 1)
    with getattr(redis, fault)():
        waiting = celery.submit()
        assert readiness(celery)["missing"] == ["broker"]
        assert cause in readiness(celery)["detail"]
        worker.wait_until(lambda: cause in worker.log, timeout_s=30)
        assert waiting.row.status == "queued"
    finish([*running, waiting])
    assert readiness(celery) == {"status": "ok"}
    assert_no_slot_is_lost(celery)


def test_a_worker_that_waits_for_a_master_stops_on_sigterm(celery, redis):
    [worker] = celery.workers
    wait_until(lambda: is_listened_to(redis))
    with redis.demoted():
        wait_until(lambda: not is_listened_to(redis))
        worker.terminate()
        assert worker.wait(15) == 0
    assert "EMERGENCY DUMP" not in worker.log


def test_a_worker_that_starts_on_a_full_redis_drains_it(workerless, tls_redis):
    job = workerless.submit()
    wait_until(Broker(tls_redis.url).backlog)
    with tls_redis.out_of_memory():
        ready(workerless.worker(**workerless.settings))
        assert job.outcome() == ("succeeded", 1)


def test_a_worker_leaves_a_connection_that_has_fallen_silent(workerless, tls_redis):
    with Relay(tls_redis.port) as relay:
        settings = workerless.settings | {"broker_url": f"redis://127.0.0.1:{relay.port}/0", "concurrency": 2}
        ready(workerless.worker(**settings))
        [running] = occupy(workerless, 1)
        relay.forget_connections()
        assert workerless.submit().outcome() == ("succeeded", 1)
        running.release()
        assert running.outcome() == ("succeeded", 1)


def test_a_worker_that_loses_a_slot_all_the_same_heals_and_keeps_its_running_job(workerless, tmp_path):
    program = tmp_path / "leaky-chainplace-worker"
    program.write_text(LEAKY_WORKER)
    variables = environment(**workerless.settings, concurrency=2) | workerless.variables
    leaky = ready(workerless.start([sys.executable, program], env=variables))
    [running] = occupy(workerless, 1)
    assert [workerless.submit().outcome() for _ in range(2)] == [("succeeded", 1)] * 2
    assert "idle beside a waiting queue, and reconnects" in leaky.log
    assert "stalled" not in leaky.log
    running.release()
    assert (running.outcome(), len(running.runs)) == (("succeeded", 1), 1)


def test_health_tells_a_worker_that_takes_no_jobs_from_one_that_is_busy(workerless, tls_redis):
    busy = workerless.worker(**workerless.settings)
    distrustful = workerless.worker(**workerless.settings | {"broker_url": tls_redis.tls_url})
    ready(busy)
    ready(distrustful)
    jobs = [*occupy(workerless, 1), workerless.submit()]
    assert check(workerless).returncode == 0  # the queue has only just begun to wait

    stalled = wait_until(lambda: workerless.table.do(workers.stalled), timeout_s=60)
    assert stalled == {workers.local_id(child.pid) for child in distrustful.descendants()}
    verdict = check(workerless)
    assert verdict.returncode == 1
    assert "idle beside a waiting queue" in verdict.stderr
    assert "chainplace_workers_stalled 1.0" in workerless.http.get("/metrics").text
    assert distrustful.log.count("certificate verify failed") == 2  # by the parent and by its child
    assert not re.search("SSL|idle beside", busy.log + workerless.api.log)

    finish(jobs)
    wait_until(lambda: not workerless.table.do(workers.stalled))

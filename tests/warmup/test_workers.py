"""Real workers, whose cache has lost the one small kernel that a first-fit schedule needs."""

import shutil
import signal
import time
from pathlib import Path

import psutil
import pytest

from app.kinds import EXAMPLES, all_kernels
from solvers.compiled.cache import CacheFile
from solvers.scheduling.kernels import decoder
from solvers.warmup import pool
from tests.faults.stack import Job, Stack, wait_until_gone
from tests.support.processes import wait_until
from tests.warmup.compilers import compilers

LIMITS = {"lease_s": 2, "job_deadline_s": 3}


@pytest.fixture
def lost(kernels, tmp_path, monkeypatch):
    for folder in {kernel.file.path.parent for kernel in all_kernels()}:
        shutil.copytree(folder, tmp_path / "cache/kernels" / folder.name)
    monkeypatch.setenv("CHAINPLACE_CACHE_DIR", str(tmp_path / "cache"))
    file = CacheFile(Path(decoder.__file__), "decode")
    file.path.write_bytes(b"")
    return file


@pytest.fixture
def spare_time_lock(lost):
    """Keeps an idle worker from compiling it."""
    with lost.lock(pool.SPARE_TIME) as lock:
        yield lock


@pytest.fixture(params=["embedded", pytest.param("celery", marks=pytest.mark.outside)])
def stack(request, spare_time_lock, new_sqlite, tmp_path):
    broker = {"broker_url": request.getfixturevalue("redis").url} if request.param == "celery" else {}
    with Stack(tmp_path, database_url=new_sqlite(), **broker, **LIMITS) as started:
        yield started.mend()


def frozen_compiler(stack):
    [compiler] = wait_until(lambda: compilers(stack.workers[0].pid if stack.workers else stack.api.pid))
    compiler.suspend()
    return compiler


def submit_schedule(stack):
    body = EXAMPLES["schedule-small"].body() | {"solver": {"algorithm": "first_fit", "time_limit_s": 1}}
    return Job(stack, stack.http.post("/v1/schedule-jobs", json=body).json()["id"], None)


def progress_of(stack, job):
    return stack.http.get(f"/v1/jobs/{job.id}").json()["progress"]


def test_compiling_can_be_cancelled_and_is_on_none_of_a_jobs_clocks(stack, lost):
    job = submit_schedule(stack)
    compiler = frozen_compiler(stack)
    job.cancel()
    assert job.outcome() == ("cancelled", 1)
    wait_until_gone([compiler])

    job = submit_schedule(stack)
    compiler = frozen_compiler(stack)
    time.sleep(max(LIMITS.values()) + 0.5)
    assert progress_of(stack, job)["compiling"] == {"done": 0, "total": 1}
    compiler.resume()
    assert job.outcome() == ("succeeded", 1)
    assert progress_of(stack, job)["compiling"] is None
    assert lost.read()
    assert "compiling kernels: 1 of 1" in (stack.workers or [stack.api])[0].log


def test_sigterm_while_compiling_hands_the_job_back_and_leaves_no_process(stack):
    job = submit_schedule(stack)
    compiler = frozen_compiler(stack)
    owner = (stack.workers or [stack.api])[0]
    everyone = owner.descendants()
    owner.send_signal(signal.SIGTERM)
    owner.wait(15)
    wait_until_gone([compiler, *everyone])
    assert (job.row.status, job.row.attempts) == ("queued", 0)


def test_an_idle_worker_compiles_the_rest_and_gives_way_to_a_job(stack, lost, spare_time_lock):
    spare_time_lock.close()
    compiler = frozen_compiler(stack)
    wait_until(lambda: compiler.nice() == 19)
    job = stack.submit("hold")
    job.solver()
    assert not psutil.pid_exists(compiler.pid)
    job.release()
    assert job.outcome() == ("succeeded", 1)
    wait_until(lost.read, 120)

import subprocess
import sys
from itertools import count

import numpy as np
import pytest
from numba import TypingError

from solvers.warmup import pool, prepare
from tests.support.processes import is_running, wait_until
from tests.warmup.compilers import compilers


def test_kernels_are_compiled_side_by_side_and_no_process_is_left(toy, monkeypatch):
    monkeypatch.setattr(pool, "available_threads", lambda: 2)
    kernels = toy.imported()
    reports = []
    seen = set()
    entries = [kernels.double, kernels.double_first]
    assert prepare(entries, lambda *counts: reports.append(counts), lambda: seen.update(compilers()))
    assert (reports[0], reports[-1]) == ((0, 2), (2, 2))
    assert len(seen) == 2
    assert not compilers()
    assert not kernels.scaled.overloads  # nothing was compiled here
    assert kernels.double_first(np.array([4.0])) == 8


def test_a_stop_ends_the_processes_and_frees_the_claim(toy):
    double = toy.imported().double
    assert not prepare([double], should_stop=compilers)
    assert not compilers()
    assert not double.is_ready
    with double.file.lock(pool.URGENT):
        pass


def test_a_killed_parent_takes_its_compilers_with_it(toy, processes):
    toy.source.write_text(toy.source.read_text() + "import sys, time\nif sys.argv[1:]: time.sleep(600)")
    code = f"from solvers.warmup import prepare; from {toy.name} import double; prepare([double])"
    parent = processes.start([sys.executable, "-c", code], cwd=toy.source.parent)
    [child] = parent.wait_until(lambda: compilers(parent.pid))
    parent.kill()
    wait_until(lambda: not is_running(child))


def test_a_kernel_that_another_process_has_claimed_is_waited_for(toy):
    theirs = toy.imported().double
    ours = toy.imported().double
    looks = count()
    lock = theirs.file.lock(pool.URGENT)

    def finish_theirs_after_a_while():
        assert not compilers()
        if next(looks) == 3:
            theirs(1.0)
            lock.close()

    assert prepare([ours], should_stop=finish_theirs_after_a_while)
    assert ours(3.0) == 6


@pytest.mark.parametrize(("role", "patience_s"), [(pool.URGENT, 0.1), (pool.SPARE_TIME, 600)])
def test_a_job_outwaits_no_frozen_process_and_no_work_of_low_priority(toy, monkeypatch, role, patience_s):
    monkeypatch.setattr(pool, "PATIENCE_S", patience_s)
    double = toy.imported().double
    looks = count()
    with double.file.lock(role):
        prepare([double], should_stop=lambda: compilers() or next(looks) > 100)
    assert next(looks) < 100


def test_a_killed_compiler_is_replaced(toy):
    kernels = toy.imported()
    killed = []

    def kill_the_first():
        if not killed:
            killed.extend(child.kill() for child in compilers())

    assert prepare([kernels.double], should_stop=kill_the_first)
    assert killed
    assert not kernels.scaled.overloads


def test_sources_that_change_under_a_running_process_do_not_reach_it(toy, monkeypatch):
    monkeypatch.setattr(pool, "_TRIES", 1)
    double = toy.imported().double
    toy.source.write_text(toy.source.read_text().replace("2 * value", "30 * value"))
    assert prepare([double])
    assert double(3.0) == 6


def test_where_no_process_can_start_this_one_compiles_and_raises_a_kernels_error(toy, monkeypatch):
    toy.source.write_text(toy.source.read_text().replace("values[0]", "values.first"))
    monkeypatch.setattr(sys, "executable", str(toy.cache / "no-python"))
    kernels = toy.imported()
    assert prepare([kernels.double])
    with pytest.raises(TypingError, match="first"):
        prepare([kernels.double_first])


def test_listing_the_kinds_does_not_import_numba():
    subprocess.run(
        [sys.executable, "-c", "import sys, app.kinds; assert 'numba' not in sys.modules"], check=True
    )

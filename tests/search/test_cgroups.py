"""Threads follow the CPU quota."""

import os
import subprocess
import sys

import pytest

from solvers.search import run
from solvers.search.cgroups import cpu_groups, cpu_quota

V1 = "cgroup cgroup rw,cpu,cpuacct"
V2 = "cgroup2 cgroup2 rw"


def v1(group, quota):
    return {f"{group}/cpu.cfs_quota_us": quota, f"{group}/cpu.cfs_period_us": 100_000}


@pytest.mark.parametrize(
    ("filesystem", "root", "membership", "files", "cores"),
    [
        (V2, "/", "0::/", {"cpu.max": "150000 100000"}, 1.5),
        (V2, "/", "0::/", {"cpu.max": "max 100000"}, None),
        (V2, "/", "0::/a/b", {"a/cpu.max": "25000 50000", "a/b/cpu.max": "400000 100000"}, 0.5),
        (V2, "/", "0::/a/b", {"a/cpu.max": "max 100000", "a/b/cpu.max": "300000 100000"}, 3),
        (V2, "/", "0::/a/b:c", {"a/cpu.max": "200000 100000", "other/cpu.max": "1000 100000"}, 2),
        (V2, "/", "0::/../elsewhere", {"cpu.max": "100000 100000"}, None),
        (V2, "/", "0::/", {"cpu.max": ""}, None),
        (V1, "/docker/1f", "3:cpuset:/\n2:cpu,cpuacct:/docker/1f\n0::/", v1(".", 250_000), 2.5),
        (V1, "/", "2:cpu,cpuacct:/pod/box", v1("pod", 200_000) | v1("pod/box", -1), 2),
        (V1, "/", "2:cpu,cpuacct:/", v1(".", -1), None),
        (V1, "/docker/other", "2:cpu,cpuacct:/docker/1f", v1(".", 100_000), None),
        ("cgroup cgroup rw,cpuset", "/", "2:cpu:/", v1(".", 100_000), None),
        (V2, "/", "nonsense", {}, None),
    ],
)
def test_the_quota_in_files(tmp_path, filesystem, root, membership, files, cores):
    for name, content in files.items():
        path = tmp_path / "the groups" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{content}\n")
    (tmp_path / "cgroup").write_text(f"{membership}\n")
    (tmp_path / "mountinfo").write_text(
        "23 1 8:1 / / rw - ext4 /dev/sda1 rw\n"
        f"33 23 0:30 {root} {tmp_path}/the\\040groups rw shared:9 - {filesystem}\n"
    )
    assert cpu_quota(tmp_path) == cores


def test_a_system_without_cgroups_has_no_quota(tmp_path):
    assert cpu_quota(tmp_path) is None


@pytest.mark.parametrize(("quota", "threads"), [(None, 64), (0.1, 1), (2, 2), (2.5, 3), (100, 64)])
def test_a_fraction_of_a_core_gets_a_thread(monkeypatch, quota, threads):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(run, "cpu_quota", lambda: quota)
    assert run.available_threads() == threads


@pytest.fixture
def limited_group():
    """A real group without a quota, inside one with half a core, inside this process's own."""
    try:
        outer = next(cpu_groups()) / f"chainplace-test-{os.getpid()}"
        outer.mkdir()
    except (OSError, StopIteration):
        pytest.skip("no cgroup can be made here")
    try:
        quotas = [path for name in ("cpu.max", "cpu.cfs_quota_us") if (path := outer / name).exists()]
        if not quotas:
            pytest.skip("a new cgroup has no CPU controller here")
        quotas[0].write_text("50000")
        (outer / "inner").mkdir()
        yield outer / "inner"
        (outer / "inner").rmdir()
    finally:
        outer.rmdir()


def test_the_quota_of_a_real_group(limited_group):
    script = (
        "import os, pathlib, sys; from solvers.search.run import available_threads;"
        "pathlib.Path(sys.argv[1]).write_text(str(os.getpid())); print(available_threads())"
    )
    command = [sys.executable, "-P", "-c", script, limited_group / "cgroup.procs"]
    assert subprocess.check_output(command, text=True) == "1\n"

"""The pool's pipes, after children have died with their jobs and the worker has reconnected."""

import json
import subprocess
import sys

import pytest

# Descriptors are reused lowest first, so `free` closed ones shift the new pipes against the old.
PROGRAM = """
import json, os, signal, sys, time
from kombu.asynchronous import Hub
from workers.celery_app import ChildPool

def turn_until(condition):
    loop = hub.create_loop()
    while not condition():
        next(loop)

hub = Hub()
hub.call_repeatedly(0.01, lambda: None)
spare = [os.open(os.devnull, os.O_RDONLY) for _ in range(int(sys.argv[1]))]
pool = ChildPool(processes=2, threads=False, proc_alive_timeout=60)
pool.register_with_event_loop(hub)
turn_until(lambda: len(pool._all_inqueues) == 2)
jobs = [pool.apply_async(time.sleep, (60,)) for _ in range(2)]
turn_until(lambda: all(job.accepted() for job in jobs))
dead = list(pool._pool)
for child in dead:
    os.kill(child.pid, signal.SIGKILL)
for child in dead:
    child.join()
for number in spare:
    os.close(number)
hub.reset()
pool.flush()
pool.register_with_event_loop(hub)
wanted = [number for child in pool._pool for number in (child.outqR_fd, child._sentinel_poll)]
print(json.dumps([sorted(hub.readers), sorted(wanted)]), flush=True)
for child in pool._pool:
    os.kill(child.pid, signal.SIGKILL)
os._exit(0)
"""


@pytest.mark.parametrize("free", [1, 2])
def test_the_parent_listens_only_for_its_living_childrens_results_and_ends(free):
    ended = subprocess.run(
        [sys.executable, "-c", PROGRAM, str(free)], capture_output=True, text=True, timeout=60
    )
    assert ended.returncode == 0, ended.stderr
    listened_to, wanted = json.loads(ended.stdout)
    assert listened_to == wanted

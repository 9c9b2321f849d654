"""The child processes that the API, HiGHS and the compilers share."""

import pytest

from solvers.child_process import ChildProcess, take_usable

ECHO = """
import time
from solvers.child_process import connect_to_parent

connection, messages = connect_to_parent()
for message in messages:
    connection.send(message)
    if message == "hang":
        time.sleep(600)
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    (tmp_path / "echo_child.py").write_text(ECHO)
    monkeypatch.syspath_prepend(tmp_path)  # the child searches where its parent does
    started = []
    yield lambda: started.append(ChildProcess("echo_child")) or started[-1]
    for child in started:
        child.end()


def test_a_busy_child_ends_when_its_pipe_closes(start):
    child = start()
    for message in ({"a": 1}, "hang"):
        child.connection.send(message)
        assert child.connection.recv() == message
    child.connection.close()
    assert child.process.wait(30) == 0


def test_dead_idle_children_are_passed_over(start):
    alive = start()
    dead = start()
    dead.process.kill()
    dead.process.wait()
    idle = [alive, dead]
    assert take_usable(idle) is alive
    assert take_usable(idle) is None

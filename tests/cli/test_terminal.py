"""`chainplace solve` as its own process on a terminal, with the temporary service."""

import json
import os
import pty
import select
import signal
import subprocess

import psutil
import pytest

from tests.support.processes import READY_TIMEOUT_S, environment, is_running, script, wait_until


@pytest.fixture
def searching(tmp_path):
    """The command, once its progress bar shows a search, and the processes that it started."""
    screen, terminal = pty.openpty()
    (tmp_path / "temporary").mkdir()
    with (tmp_path / "output").open("w") as output:
        command = subprocess.Popen(
            [script("chainplace"), "solve", "nsf", "--time-limit", "600", "--json"],
            env=environment(database_url=f"sqlite:///{tmp_path / 'mine.db'}")
            | {"TERM": "xterm", "COLUMNS": "120", "TMPDIR": str(tmp_path / "temporary")},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=terminal,
            start_new_session=True,
            # A shell ignores it for a background job, and children inherit that.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
    shown = bytearray()

    def shows(text):
        if select.select([screen], [], [], 0)[0]:
            shown.extend(os.read(screen, 65536))
        return text in shown

    def has_ended():
        shows(b"")  # a terminal that nobody reads would block the command
        return command.poll() is not None

    try:
        wait_until(lambda: shows(b"evaluations, front of") or has_ended(), READY_TIMEOUT_S)
        assert command.poll() is None, shown.decode()
        command.finish = lambda: wait_until(has_ended, 60)
        yield command, psutil.Process(command.pid).children(recursive=True)
    finally:
        command.kill()
        command.wait()
        os.close(screen)
        os.close(terminal)


def test_ctrl_c_keeps_the_best_so_far_and_leaves_nothing_behind(searching, tmp_path):
    command, started = searching
    os.killpg(command.pid, signal.SIGINT)
    command.finish()
    answer = json.loads((tmp_path / "output").read_text())
    assert (command.returncode, answer["job"]["status"]) == (0, "cancelled")
    assert answer["selection"]["solution"]["placement"]["routes"]
    wait_until(lambda: not any(map(is_running, started)), what="the service to end")
    assert not list((tmp_path / "temporary").glob("chainplace-*"))
    assert not (tmp_path / "mine.db").exists()


def test_the_service_does_not_outlive_a_killed_command(searching):
    command, started = searching
    assert started
    command.kill()
    wait_until(lambda: not any(map(is_running, started)), what="the service to end")

"""Runs a Python child process that takes messages over a pipe, can be killed at any time, and ends with its parent.

`multiprocessing`, `concurrent.futures` and the pools built on them can't start in Celery's daemonic children, and like
`anyio.to_process` they run the caller's `__main__` again, which a library can't ask its users to guard.
"""

import os
import subprocess
import sys
import threading
import traceback
from collections.abc import Iterator
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from queue import SimpleQueue
from typing import Any


class ChildProcess:
    """The parent's handle on a child process. The child runs `module`, which must call `connect_to_parent`."""

    def __init__(self, module: str, *, quiet: bool = False) -> None:
        self._parent_pid = os.getpid()
        self.connection, childs_end = Pipe()
        with childs_end:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", module, str(childs_end.fileno())],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
                pass_fds=[childs_end.fileno()],
                stdin=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL if quiet else None,
                process_group=0,  # Ctrl-C is for the parent to act on
            )

    def is_usable(self) -> bool:
        """Returns whether the child is running and belongs to this process, rather than to one that forked it."""
        return self._parent_pid == os.getpid() and self.process.poll() is None

    def end(self) -> None:
        if self._parent_pid == os.getpid():
            self.process.kill()
            self.process.wait()
        self.connection.close()


def take_usable(idle: list[ChildProcess]) -> ChildProcess | None:
    """Takes the last usable child from `idle`, and ends any unusable ones after it. Threads may share the list."""
    while True:
        try:
            child = idle.pop()
        except IndexError:
            return None
        if child.is_usable():
            return child
        child.end()


def connect_to_parent() -> tuple[Connection, Iterator[Any]]:
    """Connects a child process to its parent. Returns the connection to answer on, and the parent's messages."""
    connection = Connection(int(sys.argv[1]))
    inbox: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=(connection, inbox), daemon=True).start()
    return connection, iter(inbox.get, None)


def _listen(connection: Connection, inbox: SimpleQueue[Any]) -> None:
    """Queues the parent's messages, and ends the child process at once when the parent is gone."""
    try:
        while True:
            inbox.put(connection.recv())
    except (EOFError, OSError):
        os._exit(0)
    except Exception:
        traceback.print_exc()
        os._exit(1)

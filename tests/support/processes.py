"""Start real processes, wait for what they do, and leave none behind."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import httpx
import psutil

READY_TIMEOUT_S = 300  # the first start after an install compiles the kernels


def free_port():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]


def wait_until(condition, timeout_s=30, what=None):
    """Return the first truthy result of `condition()`."""
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {timeout_s} s for {what or condition.__name__}")
        time.sleep(0.05)
    return result


def script(name):
    """The path of a command that is installed beside this Python."""
    return str(Path(sys.executable).with_name(name))


def environment(**settings):
    """This process's environment with just the given settings, as in `environment(lease_s=2)`."""
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("CHAINPLACE_") or name == "CHAINPLACE_CACHE_DIR"
    }
    return inherited | {f"CHAINPLACE_{name.upper()}": str(value) for name, value in settings.items()}


def is_running(process):
    """Whether a psutil process still runs. A zombie does not."""
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Process(subprocess.Popen):
    """A process whose output goes to a file."""

    def __init__(self, command, log_path, **options):
        self.log_path = log_path
        with log_path.open("ab") as log:
            super().__init__(
                [str(part) for part in command], stdin=subprocess.DEVNULL, stdout=log, stderr=log, **options
            )

    @property
    def log(self):
        return self.log_path.read_text(errors="replace")

    def descendants(self):
        return psutil.Process(self.pid).children(recursive=True) if self.poll() is None else []

    def wait_until(self, condition, timeout_s=READY_TIMEOUT_S):
        """Wait for `condition()`, but fail at once, with the log, if this process ends first."""

        def holds():
            assert self.poll() is None, f"{self.args} ended with status {self.returncode}:\n{self.log}"
            return condition()

        return wait_until(holds, timeout_s, what=f"{self.args}, which logs to {self.log_path}")

    def stop(self, how=signal.SIGTERM):
        """End the process and whatever it started."""
        descendants = self.descendants()
        self.send_signal(how)
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.wait(10)
        self.kill()
        self.wait()
        for descendant in descendants:
            with contextlib.suppress(psutil.NoSuchProcess):
                descendant.kill()


class Processes(contextlib.ExitStack):
    """Starts processes that log into `folder`, and stops them all on exit. Ours also get the `variables`."""

    def __init__(self, folder, **variables):
        super().__init__()
        self.variables = variables
        self.folder = folder
        self.started = []

    def start(self, command, **options):
        process = Process(command, self.folder / f"process-{len(self.started)}.log", **options)
        self.started.append(process)
        self.callback(process.stop)
        return process

    def serve(self, *, ready=True, **settings):
        """Start `chainplace serve`, by default on SQLite in `folder`. The process has a `url`."""
        port = free_port()
        settings.setdefault("database_url", f"sqlite:///{self.folder / 'service.db'}")
        process = self.start([script("chainplace"), "serve", "--port", port], env=self._environment(settings))
        process.url = f"http://127.0.0.1:{port}"
        if ready:
            process.wait_until(lambda: is_ready(process.url))
        return process

    def worker(self, **settings):
        """Start `chainplace-worker`."""
        return self.start([script("chainplace-worker")], env=self._environment(settings))

    def _environment(self, settings):
        """No lanes unless they are asked for, as each service would load the kernels a second time."""
        return environment(**{"urgent_concurrency": 0} | settings) | self.variables


def is_ready(url):
    try:
        return httpx.get(f"{url}/readyz", trust_env=False, verify=False).is_success
    except httpx.TransportError:
        return False

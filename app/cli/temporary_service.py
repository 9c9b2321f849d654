"""Runs a service for the duration of one command, so that commands work the same with and without `--url`."""

import os
import secrets
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx

from app.cli.errors import fail

_HOST = "127.0.0.1"
_INHERITED_SETTINGS = ("CHAINPLACE_CACHE_DIR", "CHAINPLACE_THREADS")
_START_TIMEOUT_S = 120
_STOP_TIMEOUT_S = 15


@contextmanager
def temporary_service(settings: Mapping[str, int]) -> Iterator[tuple[str, str]]:
    """Starts a service on an empty database, yields its URL and API key, and then removes service and database."""
    for ending in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, lambda number, _: sys.exit(128 + number))
    port = _free_port()
    key = secrets.token_urlsafe()
    url = f"http://{_HOST}:{port}"
    with tempfile.TemporaryDirectory(prefix="chainplace-") as folder, Path(folder, "log").open("wb") as log:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(port)],
            env=_environment(folder, key)
            | {f"CHAINPLACE_{name.upper()}": str(value) for name, value in settings.items()},
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            start_new_session=True,  # Ctrl-C must reach only the command, which still needs the service
        )
        try:
            _wait_until_alive(process, url, Path(log.name))
            yield url, key
        finally:
            try:
                process.communicate(timeout=_STOP_TIMEOUT_S)  # closing its input stops the service
            except subprocess.TimeoutExpired:
                os.killpg(process.pid, signal.SIGKILL)
                process.wait()


def _free_port() -> int:
    with socket.create_server((_HOST, 0)) as listener:
        return int(listener.getsockname()[1])


def _environment(folder: str, key: str) -> dict[str, str]:
    """Returns the user's environment without the settings that would point at a real database or broker."""
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.upper().startswith("CHAINPLACE_") or name.upper() in _INHERITED_SETTINGS
    }
    return inherited | {
        "CHAINPLACE_DATABASE_URL": f"sqlite:///{folder}/chainplace.db",
        "CHAINPLACE_API_KEYS": key,
        "CHAINPLACE_URGENT_CONCURRENCY": "0",  # with one user, no job needs to go ahead of another
        "CHAINPLACE_LOG_LEVEL": "warning",
    }


def _wait_until_alive(process: subprocess.Popen[bytes], url: str, log: Path) -> None:
    deadline = time.monotonic() + _START_TIMEOUT_S
    with httpx.Client(trust_env=False) as probe:
        while process.poll() is None and time.monotonic() < deadline:
            with suppress(httpx.TransportError):
                if probe.get(f"{url}/healthz").is_success:
                    return
            time.sleep(0.05)
    fail("the temporary service did not start", log.read_text(errors="replace").splitlines()[-10:])


def _end_with_parent() -> None:
    """Stops this process when its parent's pipe closes, which happens even if the parent is killed."""
    os.read(sys.stdin.fileno(), 1)
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    from app.cli import cli

    threading.Thread(target=_end_with_parent, daemon=True).start()
    cli(["serve", "--host", _HOST, "--port", sys.argv[1]])

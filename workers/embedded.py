"""Runs a worker that polls the database. `app.supervisor` starts it, and holds the other end of its stdin."""

import json
import os
import signal
import sys
import threading
import time

from app.logs import configure_logging
from app.settings import Settings
from app.store import queue
from workers.outages import RETRY_EVERY_S, Outage
from workers.worker import Choose, Worker

POLL_EVERY_S = 0.02
_HAND_BACK_TIMEOUT_S = 3.0


def poll(worker: Worker, choose: Choose = queue.oldest_queued, every_s: float = POLL_EVERY_S) -> None:
    """Runs queued jobs until the worker is told to stop."""
    outage = Outage("take jobs from the database")
    while not worker.is_stopping():
        with outage:
            if not worker.run_next(choose):
                time.sleep(every_s)
        if outage.ongoing:
            time.sleep(RETRY_EVERY_S)


def end_with_parent(worker: Worker, live: threading.Event) -> None:
    threading.Thread(target=_end_with_parent, args=(worker, live), name="parent", daemon=True).start()


def _end_with_parent(worker: Worker, live: threading.Event) -> None:
    # Not sys.stdin, whose lock a waiting thread would still hold when the interpreter exits.
    while os.read(sys.stdin.fileno(), 1):
        pass
    worker.stop()
    if live.is_set():
        time.sleep(_HAND_BACK_TIMEOUT_S)
    os._exit(1)  # the main thread is still starting, or its solver won't stop


def start() -> Worker:
    """Creates and prepares a worker, with the settings that the supervisor sends on stdin."""
    settings = Settings(**json.loads(sys.stdin.readline()))
    configure_logging(settings.log_level)
    worker = Worker(settings)
    live = threading.Event()
    end_with_parent(worker, live)
    worker.prepare()
    signal.signal(signal.SIGTERM, lambda *_: worker.stop())
    live.set()
    return worker


def main() -> None:
    worker = start()
    worker.go_live()
    poll(worker)
    worker.retire()


if __name__ == "__main__":
    main()

"""A worker that polls the database. `app.supervisor` starts it, and holds the other end of its stdin."""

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
from workers.worker import Worker

POLL_EVERY_S = 0.02
_HAND_BACK_TIMEOUT_S = 3.0


def poll(worker: Worker) -> None:
    """Run queued jobs, oldest first, until the worker is told to stop."""
    outage = Outage("take jobs from the database")
    while not worker.is_stopping():
        with outage:
            with worker.engine.connect() as connection:
                job_id = queue.oldest_queued(connection)
            if job_id is None:
                time.sleep(POLL_EVERY_S)
            else:
                worker.run(job_id)
        if outage.ongoing:
            time.sleep(RETRY_EVERY_S)


def _end_with_parent(worker: Worker, live: threading.Event) -> None:
    # Not sys.stdin, whose lock a waiting thread would still hold when the interpreter exits.
    while os.read(sys.stdin.fileno(), 1):
        pass
    worker.stop()
    if live.is_set():
        time.sleep(_HAND_BACK_TIMEOUT_S)
    os._exit(1)  # the main thread is still starting, or its solver won't stop


def main() -> None:
    settings = Settings(**json.loads(sys.stdin.readline()))
    configure_logging(settings.log_level)
    worker = Worker(settings)
    live = threading.Event()
    threading.Thread(target=_end_with_parent, args=(worker, live), name="parent", daemon=True).start()
    worker.prepare()
    signal.signal(signal.SIGTERM, lambda *_: worker.stop())
    live.set()
    worker.go_live()
    poll(worker)
    worker.retire()


if __name__ == "__main__":
    main()

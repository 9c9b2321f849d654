import threading

import pytest

from app.settings import Settings
from app.store import queue
from workers.run import run_job


@pytest.fixture
def working(api):
    """The API, with a thread that runs its jobs as they come."""
    done = threading.Event()

    def work():
        while not done.wait(0.002):
            with api.engine.connect() as connection:
                job_id = queue.oldest_queued(connection)
            if job_id:
                run_job(api.engine, Settings(threads=1), job_id)

    thread = threading.Thread(target=work)
    thread.start()
    yield api
    done.set()
    thread.join()

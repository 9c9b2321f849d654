"""An API in this process, and a worker that moves only when a test tells it to."""

import copy
import threading
from contextlib import ExitStack
from functools import cache

import pytest
from fastapi.testclient import TestClient

from app import samples
from app.api import create_app
from app.kinds import KINDS
from app.settings import Settings
from app.store import jobs, queue
from workers.run import run_job


class Client(TestClient):
    @property
    def engine(self):
        return self.app.state.context.engine

    def call(self, method, path, body=None, status=200, **options):
        response = self.request(method, path, json=body, **options)
        assert response.status_code == status, response.text
        return response.json() if response.content else None

    def read(self, path, **params):
        return self.call("GET", path, params=params)

    def submit(self, body, **solver):
        """Queue a job and return its path."""
        return "/v1/jobs/" + self.call("POST", "/v1/jobs", body | {"solver": solver}, 202)["id"]

    def refused(self, method, path, body=None, *, status=422, code="invalid_input", **options):
        """The problem details with which a call must be refused."""
        response = self.request(method, path, json=body, **options)
        assert response.status_code == status, response.text
        assert response.headers["content-type"] == "application/problem+json"
        details = response.json()
        assert (details["status"], details["code"]) == (status, code)
        assert details["title"]
        assert details["detail"]
        return details

    def faults(self, path, body):
        return {error["pointer"]: error["detail"] for error in self.refused("POST", path, body)["errors"]}


class Worker:
    def __init__(self, engine):
        self.engine = engine

    def claim(self):
        with self.engine.begin() as connection:
            return queue.claim_job(connection, queue.oldest_queued(connection), lease_s=60)

    def solve(self, claim, **options):
        kind = KINDS[claim.kind]
        with self.engine.connect() as connection:
            problem = kind.parse_problem(jobs.load_problem(connection, claim.job_id))
        return kind.solve(problem, kind.parse_options(claim.solver), threads=1, **options)

    def finish(self, claim, front):
        with self.engine.begin() as connection:
            assert queue.finish(connection, claim, front, fraction=0.5)

    def run(self):
        claim = self.claim()
        self.finish(claim, self.solve(claim))


def solved(api, body, path="/v1/jobs", **solver):
    """The id of a job that has been run. Nothing else may be queued."""
    job = api.call("POST", path, body | {"solver": {"max_evaluations": 100} | solver}, 202)
    Worker(api.engine).run()
    return job["id"]


@cache
def template_app():
    """Its database is never opened."""
    return create_app(Settings(api_keys=[], broker_url=None, database_url="sqlite:///unused.db"))


def new_client(database_url, *, needs_worker=False, **settings):
    settings = Settings(**{"api_keys": [], "broker_url": None} | settings, database_url=database_url)
    app = create_app(settings, needs_worker=needs_worker)
    # Routes and their spec take half a second to build, and find all state through the request.
    app.router.routes = list(template_app().routes)
    app.openapi = template_app().openapi
    return Client(app, "http://localhost", raise_server_exceptions=False)


@pytest.fixture
def start_api(new_sqlite):
    """Starts an API with the given settings, by default on SQLite."""
    with ExitStack() as stack:

        def start(database_url=None, **settings):
            return stack.enter_context(new_client(database_url or new_sqlite(), **settings))

        yield start


@pytest.fixture
def api(start_api, database_url):
    """On each database."""
    return start_api(database_url=database_url)


@pytest.fixture(scope="session")
def shared_api(new_sqlite):
    """For tests that depend neither on the kind of database nor on what it holds."""
    with new_client(new_sqlite()) as client:
        yield client


@pytest.fixture
def worker(api):
    return Worker(api.engine)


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


@pytest.fixture
def problem():
    return copy.deepcopy(samples.PROBLEM)

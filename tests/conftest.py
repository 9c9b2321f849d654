"""Fixtures for real servers. Under pytest-xdist each test process gets servers of its own."""

import gc
import shutil

import pytest

from app.kinds import all_kernels
from app.store.database import connect
from app.store.schema import migrate
from solvers.warmup import prepare
from tests.support.processes import Processes, is_ready
from tests.support.seeds import mark_most_seeds_as_outside
from tests.support.servers import Postgres, Redis


def pytest_configure():
    gc.set_threshold(50_000)  # imports and brute force make millions of objects, and few in cycles


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    mark_most_seeds_as_outside(items)


def pytest_collection_finish():
    gc.freeze()  # the modules and the tests stay, so no collection need sweep them


@pytest.fixture(scope="session")
def kernels():
    """Fills the cache, so that no test's patience with a job has to cover compiling."""
    prepare(all_kernels())


@pytest.fixture(scope="session")
def postgres():
    """A throwaway Postgres. A test that stops it starts it again."""
    with Postgres() as server:
        yield server


@pytest.fixture(scope="session")
def redis():
    """A throwaway Redis. A test that stops it starts it again."""
    with Redis() as server:
        yield server


def migrated(url):
    engine = connect(url)
    migrate(engine)
    engine.dispose()
    return url


@pytest.fixture(scope="session")
def new_sqlite(tmp_path_factory):
    """Makes migrated SQLite databases, by copying one."""
    template = tmp_path_factory.mktemp("template") / "chainplace.db"
    migrated(f"sqlite:///{template}")
    return lambda: f"sqlite:///{shutil.copy(template, tmp_path_factory.mktemp('sqlite'))}"


@pytest.fixture(scope="session")
def new_postgres(postgres):
    """Makes migrated Postgres databases, by copying one."""
    template = migrated(postgres.create_database()).rpartition("/")[2]
    return lambda: postgres.create_database(template)


@pytest.fixture(params=["sqlite", "postgres"])
def database_url(request):
    """A new, migrated database of each kind."""
    return request.getfixturevalue(f"new_{request.param}")()


@pytest.fixture(params=["sqlite", "postgres"])
def empty_database_url(request, tmp_path):
    """A new database of each kind, without tables."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path / 'chainplace.db'}"
    return request.getfixturevalue("postgres").create_database()


@pytest.fixture
def processes(tmp_path, kernels):
    """Starts processes that end with the test."""
    with Processes(tmp_path) as started:
        yield started


@pytest.fixture(scope="session")
def resting_service(tmp_path_factory, kernels):
    """One `chainplace serve` and its worker, which is suspended, as its polling takes a twentieth of a core."""
    with Processes(tmp_path_factory.mktemp("service")) as started:
        server = started.serve()
        [worker] = server.descendants()
        worker.suspend()
        yield server, worker
        worker.resume()


@pytest.fixture(scope="module")
def service_url(resting_service):
    """The address of one ready `chainplace serve`, with SQLite and the embedded worker."""
    server, worker = resting_service
    worker.resume()
    server.wait_until(lambda: is_ready(server.url))
    yield server.url
    worker.suspend()

import pytest

from tests.support.job_table import JobTable


@pytest.fixture
def table(database_url):
    opened = JobTable(database_url)
    yield opened
    opened.engine.dispose()

import pytest

from tests.api.tenants.teams import ADMIN, Team


@pytest.fixture
def api(start_api, database_url):
    return start_api(database_url, api_keys=ADMIN, read_only_api_keys="auditor", webhook_hosts="127.0.0.1")


@pytest.fixture
def admin(working):
    return Team(working, ADMIN)

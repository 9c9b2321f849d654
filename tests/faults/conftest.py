import pytest

from tests.faults.stack import Stack


@pytest.fixture(scope="module")
def stacks(request, tmp_path_factory):
    """Gives the module's one stack of a kind, with the module's SETTINGS."""
    made = {}

    def stack_of(kind):
        if kind not in made:
            fixture = request.getfixturevalue
            if kind == "embedded":
                servers = {"database_url": fixture("new_sqlite")()}
            else:
                servers = {"database_url": fixture("new_postgres")(), "broker_url": fixture("redis").url}
            made[kind] = Stack(tmp_path_factory.mktemp(kind), **servers, **request.module.SETTINGS)
            request.addfinalizer(made[kind].close)
        for script in made[kind].folder.glob("*/script"):  # a test that failed may have left jobs on hold
            script.with_name("release").touch()
        return made[kind].mend()

    return stack_of


@pytest.fixture(params=["embedded", "celery"])
def stack(request, stacks):
    return stacks(request.param)


@pytest.fixture
def embedded(stacks):
    return stacks("embedded")


@pytest.fixture
def celery(stacks):
    return stacks("celery")

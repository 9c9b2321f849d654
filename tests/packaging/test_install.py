"""What a user installs must work with no checkout in sight."""

import json
import sys
from zipfile import ZipFile

import pytest

from tests.support.servers import find_binary


@pytest.fixture(scope="module")
def uv(pytestconfig):
    return find_binary("uv", pytestconfig.rootpath / ".tools/bin")


@pytest.fixture
def wheel(run, uv, tmp_path):
    run(uv, "build", "--wheel", "--out-dir", tmp_path / "dist")
    [built] = (tmp_path / "dist").glob("*.whl")
    return built


@pytest.fixture
def git_url(run, tmp_path):
    """A new repository of the files as they are now, committed or not."""
    repository = tmp_path / "chainplace.git"
    git = find_binary("git")
    run(git, "init", "--bare", repository)
    snapshot = [git, "--git-dir", repository, "--work-tree", "."]
    run(*snapshot, "add", "--all")
    author = ["-c", "user.name=test", "-c", "user.email=test@localhost"]
    run(*snapshot, *author, "commit", "--no-gpg-sign", "--no-verify", "--message", "Snapshot")
    return f"git+{repository.as_uri()}"


@pytest.fixture
def newest(wheel):
    return ["--upgrade", wheel]


@pytest.fixture
def oldest(git_url, pytestconfig):
    """uv takes only what is named to it for a direct dependency."""
    return ["--resolution", "lowest-direct", "-r", pytestconfig.rootpath / "pyproject.toml", git_url]


def test_the_wheel_says_that_its_packages_have_types(wheel):
    assert {"app/py.typed", "solvers/py.typed", "workers/py.typed"} <= set(ZipFile(wheel).namelist())


@pytest.mark.parametrize("dependencies", ["newest", pytest.param("oldest", marks=pytest.mark.outside)])
def test_an_install_without_the_lock_file_runs_the_main_job(request, run, uv, tmp_path, dependencies):
    """It shares the checkout's compiled kernels if it gets the same numba."""
    run(uv, "venv", "--python", sys.executable, "venv", cwd=tmp_path)
    run(uv, "pip", "install", "--python", "venv", *request.getfixturevalue(dependencies), cwd=tmp_path)
    commands = tmp_path / "venv/bin"
    assert "--check" in run(commands / "chainplace-worker", "--help", cwd=tmp_path, TERM="dumb")
    assert "--server-cpu" in run(commands / "chainplace", "solve", "--help", cwd=tmp_path, TERM="dumb")
    # Celery takes a setting that it lacks without a word, but it can't read one.
    run(
        commands / "python", "-c", "import celery; celery.Celery().conf.worker_disable_prefetch", cwd=tmp_path
    )
    # The temporary service starts on an empty database, so this needs the migrations.
    search = ["--algorithm", "nsga3", "--max-evaluations", 200, "--json"]
    answer = json.loads(run(commands / "chainplace", "solve", "nsf", *search, cwd=tmp_path))
    assert answer["job"]["status"] == "succeeded"
    assert answer["selection"]["solution"]["placement"]["routes"]

"""What a user installs must work with no checkout in sight."""

import json
import sys

import pytest

from tests.support.servers import find_binary


@pytest.fixture(scope="module")
def uv(pytestconfig):
    return find_binary("uv", pytestconfig.rootpath / ".tools/bin")


@pytest.fixture(scope="module")
def install(run, uv, tmp_path_factory):
    """Installs chainplace into an environment that holds nothing but what it asks for."""
    folder = tmp_path_factory.mktemp("installed")
    run(uv, "venv", "--python", sys.executable, folder / "venv", cwd=folder)
    # The locked versions are in uv's cache already.
    run(uv, "export", "--frozen", "--no-hashes", "--no-emit-project", "-o", folder / "locked.txt")

    def install_from(source):
        options = [
            "--python",
            folder / "venv",
            "--constraint",
            "locked.txt",
            "--reinstall-package",
            "chainplace",
        ]
        run(uv, "pip", "install", *options, source, cwd=folder)
        return folder / "venv/bin"

    return install_from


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


@pytest.mark.parametrize("source", ["wheel", "git_url"])
def test_an_install_migrates_and_runs_the_main_job(request, run, install, tmp_path, source):
    commands = install(request.getfixturevalue(source))
    assert "--check" in run(commands / "chainplace-worker", "--help", cwd=tmp_path, TERM="dumb")
    # The temporary service starts on an empty database, so this needs the migrations.
    search = ["--algorithm", "nsga3", "--max-evaluations", 200, "--json"]
    answer = json.loads(run(commands / "chainplace", "solve", "nsf", *search, cwd=tmp_path))
    assert answer["job"]["status"] == "succeeded"
    assert answer["selection"]["solution"]["placement"]["routes"]

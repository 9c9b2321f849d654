import subprocess

import pytest

from tests.support.processes import environment


@pytest.fixture(scope="session")
def run(pytestconfig):
    """Runs a command, by default in the checkout, and returns its output. It must succeed."""

    def run_command(*command, cwd=pytestconfig.rootpath, **variables):
        inherited = {name: value for name, value in environment().items() if not name.startswith("PYTHON")}
        done = subprocess.run(
            [str(part) for part in command],
            cwd=cwd,
            env=inherited | variables,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=600,
        )
        assert done.returncode == 0, f"{command} failed:\n{done.stdout}\n{done.stderr}"
        return done.stdout

    return run_command

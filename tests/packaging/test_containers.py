"""What can be checked of the Docker files without an engine."""

from ruamel.yaml import YAML

from app.settings import Settings
from tests.support.processes import script
from tests.support.servers import find_binary


def test_the_dockerfile_passes_hadolint(run):
    assert run(script("hadolint"), "Dockerfile") == ""


def test_compose_is_valid_private_and_uses_real_settings(run):
    command = [find_binary("docker-compose"), "config"]
    resolved = run(*command, CHAINPLACE_API_KEYS="key", POSTGRES_PASSWORD="password")
    services = YAML(typ="safe").load(resolved)["services"]

    [port] = [port for service in services.values() for port in service.get("ports", [])]
    assert "127.0.0.1" in str(port)
    known = {f"CHAINPLACE_{name.upper()}" for name in Settings.model_fields}
    for name in ("api", "worker", "migrate"):
        assert services[name]["environment"].keys() <= known

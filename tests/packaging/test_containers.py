"""What can be checked of the Docker files without an engine."""

import json
import re
import shutil
import subprocess
import sys

import httpx
import pytest
from ruamel.yaml import YAML

from app import samples
from app.settings import Settings
from tests.support.nginx import Nginx
from tests.support.processes import free_port, script
from tests.support.servers import find_binary

SETTINGS = {f"CHAINPLACE_{name.upper()}" for name in Settings.model_fields}
FIXED = {"CHAINPLACE_DATABASE_URL", "CHAINPLACE_BROKER_URL"}
KEYS = {"CHAINPLACE_API_KEYS", "CHAINPLACE_READ_ONLY_API_KEYS"}
REQUIRED = {"CHAINPLACE_API_KEYS": "key", "POSTGRES_PASSWORD": "password"}


@pytest.fixture
def compose(run, tmp_path, pytestconfig):
    """The services, as Compose resolves them with these variables in .env."""

    def resolve(**variables):
        shutil.copy(pytestconfig.rootpath / "docker-compose.yml", tmp_path)
        lines = (f"{name}={value}\n" for name, value in (REQUIRED | variables).items())
        (tmp_path / ".env").write_text("".join(lines))
        return YAML(typ="safe").load(run(find_binary("docker-compose"), "config", cwd=tmp_path))["services"]

    return resolve


def test_the_dockerfile_passes_hadolint(run):
    assert run(script("hadolint"), "Dockerfile") == ""


def test_compose_is_private_and_leaves_settings_at_their_defaults(compose, monkeypatch):
    services = compose()
    [port] = [port for service in services.values() for port in service.get("ports", [])]
    assert "127.0.0.1" in str(port)
    for name, value in services["api"]["environment"].items():
        monkeypatch.setenv(name, value)
    assert Settings().model_fields_set == {"database_url", "broker_url", "api_keys"}


def test_compose_passes_every_setting_from_the_env_file(compose):
    given = {name: name.lower() for name in SETTINGS - FIXED}
    services = compose(**given)
    for name in ("api", "worker", "migrate"):
        passed = services[name]["environment"]
        assert passed.keys() == (SETTINGS if name == "api" else SETTINGS - KEYS)
        assert all(passed[setting] == given[setting] for setting in passed.keys() - FIXED)


def test_there_are_two_apis_and_two_workers_unless_the_env_file_says_otherwise(compose):
    def replicas(services):
        return [int(services[name]["deploy"]["replicas"]) for name in ("api", "worker")]

    assert replicas(compose()) == [2, 2]
    assert replicas(compose(API_REPLICAS=1, WORKER_REPLICAS=3)) == [1, 3]


def test_the_proxy_passes_calls_on(service_url, pytestconfig):
    """Docker's name for the replicas is swapped for one address."""
    proxy = Nginx(service_url, strips=False)
    server = (pytestconfig.rootpath / "deploy/proxy.conf").read_text()
    server = server.replace("listen 8000", f"listen 127.0.0.1:{proxy.port}").replace(
        "$api api", "$api 127.0.0.1"
    )
    proxy.configure(server.replace("$api:8000", f"$api:{service_url.rpartition(':')[2]}"))
    with proxy:
        url = f"http://127.0.0.1:{proxy.port}/v1/topologies"
        assert httpx.post(url, json=samples.TOPOLOGY, trust_env=False).headers["etag"] == '"1"'


def test_the_health_check_ignores_a_proxy(run, processes, new_sqlite, redis, pytestconfig):
    server = processes.serve(database_url=new_sqlite(), broker_url=redis.url, path_prefix="/chainplace")
    [check] = re.findall(r"^ +CMD (.*)", (pytestconfig.rootpath / "Dockerfile").read_text(), re.MULTILINE)
    _, *arguments = json.loads(check.replace("http://127.0.0.1:8000", server.url))
    proxy = f"http://127.0.0.1:{free_port()}"
    run(sys.executable, *arguments, HTTP_PROXY=proxy, http_proxy=proxy, NO_PROXY="", no_proxy="")
    server.stop()
    assert subprocess.run([sys.executable, *arguments], capture_output=True).returncode == 1

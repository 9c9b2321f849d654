"""The service under a path prefix, behind a real nginx that strips it or passes it on."""

import json
import re
import socket
from urllib.parse import urlsplit

import httpx
import pytest
from pydantic import ValidationError

from app import samples
from app.services import workload
from app.settings import Settings
from tests.support.nginx import PREFIX, Nginx
from tests.support.processes import Processes, wait_until

KEY = {"Authorization": "Bearer key"}


@pytest.fixture(scope="module")
def server(tmp_path_factory, new_sqlite, redis):
    with Processes(tmp_path_factory.mktemp("proxied")) as processes:
        yield processes.serve(
            database_url=new_sqlite(),
            broker_url=redis.url,
            api_keys="key",
            path_prefix=PREFIX,
            trusted_proxies="127.0.0.0/31",
            keep_alive_s=1,
        )


@pytest.fixture(scope="module", params=[True, False], ids=["stripped", "passed on"])
def proxy(request, server):
    with Nginx(server.url, strips=request.param) as nginx:
        yield nginx


@pytest.fixture
def caller(proxy):
    with httpx.Client(base_url=proxy.url, headers=KEY, trust_env=False, timeout=60) as client:
        yield client


@pytest.mark.parametrize("padding", [0, workload.LARGE_BYTES], ids=["small", "large"])
def test_location_leads_to_the_resource(caller, padding):
    body = json.dumps(samples.TOPOLOGY) + " " * padding
    made = caller.post("/v1/topologies", content=body, headers={"Content-Type": "application/json"})
    assert made.headers["location"] == f"{PREFIX}/v1/topologies/{made.json()['id']}"
    assert caller.get(made.url.join(made.headers["location"])).json() == made.json()


def test_a_redirect_stays_behind_the_proxy(caller, proxy):
    listed = caller.get("/v1/jobs/?limit=1", follow_redirects=True)
    assert (listed.status_code, listed.url) == (200, f"{proxy.url}/v1/jobs?limit=1")


@pytest.mark.parametrize("path", ["/", "/docs"])
def test_a_page_finds_its_files_without_a_key(caller, path):
    caller.headers.clear()
    page = caller.get(path)
    links = re.findall(r"""(?:href=|src=|url: )["']([^"'#]+)""", page.text)
    assert len(links) > 3
    assert {caller.get(page.url.join(link)).status_code for link in links} == {200}


def test_the_spec_names_the_prefix_as_its_server(caller):
    assert caller.get("/openapi.json").json()["servers"] == [{"url": PREFIX}]


@pytest.mark.parametrize("path", ["/v1/jobs", "/metrics", f"{PREFIX}/v1/jobs", "/%761/jobs", "//v1/jobs"])
def test_no_spelling_of_a_path_gets_past_the_key(proxy, server, path):
    for base in (proxy.url, server.url, server.url + PREFIX):
        assert httpx.get(base + path, trust_env=False).status_code in (401, 404)
    assert httpx.get(f"{proxy.url}/v1/jobs", trust_env=False).status_code == 401


def test_unknown_paths_and_methods_are_explained(caller):
    assert "did you mean '/v1/jobs'" in caller.get("/v1/jbos").json()["detail"]
    assert caller.put("/v1/jobs").headers["allow"] == "GET, HEAD, POST"


@pytest.mark.parametrize(("peer", "logged"), [("127.0.0.1", "192.0.2.7"), ("127.0.0.2", "127.0.0.2")])
def test_only_a_trusted_peer_may_name_the_client(proxy, server, peer, logged):
    for index, base in enumerate((proxy.url, server.url)):
        name = f"{peer}:{proxy.port}:{index}"
        with httpx.Client(transport=httpx.HTTPTransport(local_address=peer), trust_env=False) as client:
            client.get(f"{base}/v1/jobs", headers={"X-Forwarded-For": "192.0.2.7", "X-Request-ID": name})
        [line] = wait_until(lambda name=name: [each for each in server.log.splitlines() if name in each])
        assert (json.loads(line)["client"], json.loads(line)["path"]) == (logged, "/v1/jobs")


def test_the_setting_decides_how_long_a_connection_idles(server):
    assert Settings.model_fields["keep_alive_s"].default > 60
    # uvicorn's own default is 5 s.
    with socket.create_connection(("127.0.0.1", urlsplit(server.url).port), timeout=4.5) as connection:
        connection.sendall(b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert connection.makefile("rb").read().startswith(b"HTTP/1.1 200")


def test_an_idempotency_key_outlasts_a_change_of_prefix(start_api, new_sqlite):
    url = new_sqlite()
    first, again = (
        start_api(url, path_prefix=prefix).call(
            "POST", f"{prefix}/v1/topologies", samples.TOPOLOGY, 201, headers={"Idempotency-Key": "k"}
        )
        for prefix in ("", "/v1/placement")
    )
    assert first == again


def test_the_bare_prefix_leads_to_the_page(start_api):
    response = start_api(path_prefix="/a/b/").get("/a/b", follow_redirects=False)
    assert response.headers["location"] == "/a/b/"


@pytest.mark.parametrize("prefix", ["/v1", "/v1/jobs/mine", "/static/js/front"])
def test_a_prefix_like_the_services_own_paths_is_refused(start_api, prefix):
    with pytest.raises(ValueError, match="CHAINPLACE_PATH_PREFIX"):
        start_api(path_prefix=prefix)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("path_prefix", each) for each in ("api", "//api", "/a/../b", "/a b", "https://host/api")),
        *(("trusted_proxies", each) for each in ("proxy.example", "10.0.0.1/8", "*,10.0.0.1")),
    ],
)
def test_a_bad_setting_is_refused(name, value):
    with pytest.raises(ValidationError, match=name):
        Settings(**{name: value})


@pytest.mark.parametrize(
    ("value", "trusted"), [("*", ["*"]), ("none", []), ("::1, 10.0.0.0/8", ["::1/128", "10.0.0.0/8"])]
)
def test_trusted_proxies_are_read_from_the_environment(monkeypatch, value, trusted):
    monkeypatch.setenv("CHAINPLACE_TRUSTED_PROXIES", value)
    assert Settings().trusted_proxies == trusted

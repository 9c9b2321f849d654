"""API keys, and the guard of a server that has none. Every call stays in this process."""

import re

import pytest


def test_with_keys_every_call_but_the_probes_and_docs_needs_one(start_api):
    api = start_api(api_keys="first,second")
    for path, operations in api.read("/openapi.json")["paths"].items():
        for method, operation in operations.items():
            is_probe = path in ("/healthz", "/readyz")
            assert api.request(method, re.sub("{.*?}", "x", path)).status_code == (200 if is_probe else 401)
            assert ("security" in operation) != is_probe
    assert api.get("/docs").is_success
    for authorization in ("Bearer first", "bearer second"):
        api.call("GET", "/v1/jobs", headers={"Authorization": authorization, "Host": "placer.example"})


@pytest.mark.parametrize(
    "authorization", [b"", b"Bearer", b"Bearer firs", b"Basic first", b"first", b"Bearer \xfc"]
)
def test_a_wrong_key_is_refused_before_the_body_is_read(start_api, authorization):
    api = start_api(api_keys="first")
    options = {"headers": {"Authorization": authorization}, "content": "{"}
    api.refused("POST", "/v1/jobs", status=401, code="unauthorized", **options)
    assert api.post("/v1/jobs", **options).headers["www-authenticate"] == "Bearer"


def test_keys_and_locations_hold_under_a_path_prefix(start_api):
    api = start_api(api_keys="first")
    api.app.root_path = "/placer"
    api.refused("GET", "/placer/v1/jobs", status=401, code="unauthorized")
    made = api.post("/placer/v1/catalogs", json={"vnfs": []}, headers={"Authorization": "Bearer first"})
    assert made.headers["location"].startswith("/placer/v1/catalogs/")


def test_without_keys_only_this_machine_is_served(shared_api):
    for host in ("localhost:8000", "LOCALHOST", "127.0.0.1:8000", "[::1]:8000"):
        shared_api.call("GET", "/v1/jobs", headers={"Host": host, "Origin": f"http://{host}"})
    for host in ("other.example", "localhost.other.example", "127.0.0.1.other.example:80", "[", ""):
        shared_api.refused("GET", "/v1/jobs", headers={"Host": host}, status=403, code="foreign_host")
    for origin in ("https://other.example", "http://localhost.other.example", "null", ""):
        shared_api.refused("POST", "/v1/jobs", headers={"Origin": origin}, status=403, code="foreign_origin")


def test_allow_anonymous_lifts_the_guard_but_not_the_keys(start_api):
    foreign = {"Host": "placer.example", "Origin": "https://other.example"}
    start_api(allow_anonymous=True).call("GET", "/v1/jobs", headers=foreign)
    start_api(allow_anonymous=True, api_keys="first").refused(
        "GET", "/v1/jobs", status=401, code="unauthorized"
    )


def test_a_read_only_key_changes_nothing(start_api):
    api = start_api(api_keys="writer", read_only_api_keys="reader")
    allowed = set()
    for path, operations in api.app.openapi()["paths"].items():
        for method in operations.keys() if path.startswith("/v1/") else ():
            url = re.sub(r"\{.*?\}", "none", path)
            response = api.request(method, url, headers={"Authorization": "Bearer reader"})
            if response.status_code == 403:
                assert (response.json()["code"], method != "get") == ("read_only_key", True)
            elif method != "get":
                allowed.add(path.removeprefix("/v1/"))
    assert allowed == {
        "evaluations",
        "comparisons",
        "network-services/import",
        "instances/import",
        "jobs/{job_id}/rankings",
    }
    start_api(read_only_api_keys="reader").refused("GET", "/v1/jobs", status=401, code="unauthorized")
    with pytest.raises(ValueError, match="could write"):
        start_api(api_keys="same", read_only_api_keys="same")

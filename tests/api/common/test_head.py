"""HEAD answers as GET does, without the body."""

import socket
from urllib.parse import urlsplit

import pytest


@pytest.mark.parametrize(
    "path",
    ["/healthz", "/readyz", "/metrics", "/", "/docs", "/static/js/dom.js", "/v1/objectives", "/v1/jobs/x"],
)
def test_head_has_the_status_and_the_type_of_get(shared_api, path):
    head, get = shared_api.head(path), shared_api.get(path)
    assert (head.status_code, head.headers["content-type"]) == (get.status_code, get.headers["content-type"])


def test_head_tells_that_the_service_is_not_ready(start_api):
    assert start_api(needs_worker=True).head("/readyz").status_code == 503


def test_head_needs_the_key_that_get_needs(start_api):
    api = start_api(read_only_api_keys=["reader"])
    assert [api.head(path).status_code for path in ("/healthz", "/metrics", "/v1/jobs")] == [200, 401, 401]
    assert api.head("/v1/jobs", headers={"Authorization": "Bearer reader"}).status_code == 200


def test_head_is_refused_where_get_is(shared_api):
    response = shared_api.head("/v1/evaluations")
    assert (response.status_code, response.headers["allow"]) == (405, "POST")


def test_a_real_server_sends_the_length_and_no_body(service_url):
    address = urlsplit(service_url)
    with socket.create_connection((address.hostname, address.port), timeout=30) as connection:
        connection.sendall(b"HEAD /healthz HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n")
        with connection.makefile("rb") as stream:
            head, _, body = stream.read().partition(b"\r\n\r\n")
    assert head.startswith(b"HTTP/1.1 200")
    assert b"content-length: 15" in head
    assert not body

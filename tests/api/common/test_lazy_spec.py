"""Building the spec holds up no other call."""

from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest


@pytest.mark.parametrize(
    ("method", "path", "status"),
    [("GET", "/nothing", 404), ("PUT", "/v1/jobs", 405), ("GET", "/openapi.json", 200)],
)
def test_a_probe_is_answered_while_the_spec_is_built(start_api, method, path, status):
    api = start_api()
    build = api.app.openapi
    has_begun, may_end = Event(), Event()

    def build_when_told():
        has_begun.set()
        may_end.wait()
        return build()

    api.app.openapi = build_when_told
    with ThreadPoolExecutor() as pool:
        try:
            first = pool.submit(api.request, method, path)
            assert has_begun.wait(30)
            assert pool.submit(api.get, "/healthz").result(30).status_code == 200
        finally:
            may_end.set()
        assert first.result().status_code == status

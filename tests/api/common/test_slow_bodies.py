"""A body may be slow, but it may not stall."""

import asyncio
import json
import re
import socket
from urllib.parse import urlsplit

import httpx

from app.limits import Limits

JSON = {"Content-Type": "application/json"}
MOST_PAUSE_S = Limits.model_fields["max_body_pause_s"].default


def send_with_pauses(api, method, path, chunks, pause_s):
    """The loop's clock is put forward, so that no real time has to pass."""

    async def send():
        loop = asyncio.get_running_loop()
        now = loop.time()
        loop.time = lambda: now

        async def body():
            nonlocal now
            for chunk in chunks:
                yield chunk
                now += pause_s
                for _ in range(3):  # timers that are due get their turn
                    await asyncio.sleep(0)

        client = httpx.AsyncClient(transport=httpx.ASGITransport(api.app), base_url="http://localhost")
        return await client.request(method, path, content=body(), headers=JSON)

    return asyncio.run(send())


def test_every_operation_gives_up_on_a_stalled_body(shared_api):
    for path, operations in shared_api.read("/openapi.json")["paths"].items():
        for method, operation in operations.items() if path.startswith("/v1") else ():
            filled = re.sub(r"{\w+}", "unknown", path)
            response = send_with_pauses(shared_api, method, filled, [b"{", b"}"], MOST_PAUSE_S + 1)
            assert (response.status_code, response.json()["code"]) == (408, "body_timeout"), (method, path)
            assert "408" in operation["responses"] or "requestBody" not in operation


def test_a_slow_body_that_keeps_coming_is_read(shared_api):
    chunks = [bytes([byte]) for byte in b'{"vnfs": []}']
    assert send_with_pauses(shared_api, "POST", "/v1/catalogs", chunks, MOST_PAUSE_S - 1).status_code == 201


def test_a_real_server_answers_a_stalled_body_and_hangs_up(processes):
    address = urlsplit(processes.serve(max_body_pause_s=0.1).url)
    with socket.create_connection((address.hostname, address.port), timeout=30) as connection:
        connection.sendall(
            b"POST /v1/topologies/import HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99\r\n\r\n"
        )
        with connection.makefile("rb") as stream:
            head, _, body = stream.read().partition(b"\r\n\r\n")
    assert head.startswith(b"HTTP/1.1 408")
    assert "CHAINPLACE_MAX_BODY_PAUSE_S" in json.loads(body)["detail"]

"""Calls the HTTP API on behalf of the commands."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import httpx

from app.cli.errors import BAD_INPUT, fail

Json = dict[str, Any]

KEY_VARIABLE = "CHAINPLACE_API_KEY"
_LOOPBACK = ("127.0.0.1", "::1", "localhost")


class ServiceError(Exception):
    """A call to the service failed.

    If its input was refused, `errors` holds a JSON pointer and a detail for each fault.
    """

    def __init__(self, message: str, status: int | None = None, problem: Json | None = None) -> None:
        super().__init__(message)
        self.is_bad_input = status in (400, 413, 422)
        self.status = status
        self.errors = [(error["pointer"], error["detail"]) for error in (problem or {}).get("errors") or ()]
        self.violations = [each["detail"] for each in (problem or {}).get("violations") or ()]


class Client:
    """Calls one chainplace service over HTTP, and raises ServiceError for every failure."""

    def __init__(self, url: httpx.URL, key: str | None) -> None:
        self.url = str(url.copy_with(userinfo=b"")).rstrip("/")
        self.http = httpx.Client(
            base_url=url,
            headers={"Authorization": f"Bearer {key}"} if key else {},
            timeout=httpx.Timeout(120, connect=10),
            trust_env=url.host not in _LOOPBACK,  # a proxy can't reach this machine's loopback
        )

    def get(self, path: str, **query: str | float | list[str]) -> Json:
        return self._json(self._send("GET", path, params=query))

    def download(self, path: str) -> bytes:
        response = self._send("GET", path)
        if not response.is_success:
            raise self._failure(response)
        return response.content

    def post(self, path: str, body: Json | None = None, *, key: str | None = None) -> Json:
        # Not httpx's encoder: it raises on NaN and lone surrogates, which the service refuses with a pointer.
        content = None if body is None else json.dumps(body)
        headers = {"Content-Type": "application/json"} | ({"Idempotency-Key": key} if key else {})
        return self._json(self._send("POST", path, content=content, headers=headers))

    def patch(self, path: str, body: Json) -> Json:
        return self._json(self._send("PATCH", path, json=body))

    def delete(self, path: str) -> None:
        if not (response := self._send("DELETE", path)).is_success:
            raise self._failure(response)

    def _send(self, method: str, path: str, **options: Any) -> httpx.Response:
        try:
            return self.http.request(method, path, **options)
        except httpx.RequestError as error:
            raise ServiceError(f"no answer from {self.url}{path}: {error or type(error).__name__}") from None

    def _json(self, response: httpx.Response) -> Json:
        if response.is_success and (answer := _object_in(response)) is not None:
            return answer
        raise self._failure(response)

    def _failure(self, response: httpx.Response) -> ServiceError:
        answer = _object_in(response) or {}
        if response.status_code == 401:
            return ServiceError(f"{self.url} needs a valid API key: put one in {KEY_VARIABLE}", 401)
        if {"code", "detail"} <= answer.keys():
            return ServiceError(answer["detail"], response.status_code, answer)
        status = f"{response.status_code} {response.reason_phrase}"
        address = response.url.copy_with(userinfo=b"", query=None)
        return ServiceError(f"{address} answered {status}, which is not a chainplace answer; check --url")


def _object_in(response: httpx.Response) -> Json | None:
    try:
        answer = response.json()
    except ValueError:
        return None
    return answer if isinstance(answer, dict) else None


@contextmanager
def connect(url: str | None, settings: Mapping[str, int] | None = None) -> Iterator[Client]:
    """Yields a client of the service at `url`.

    Without a URL, it runs a temporary service with `settings` for the block.
    """
    if url is None:
        from app.cli.temporary_service import temporary_service

        with temporary_service(settings or {}) as (address, key), _client(address, key) as client:
            yield client
    else:
        with _client(url, _key_from_environment()) as client:
            yield client


@contextmanager
def _client(url: str, key: str | None) -> Iterator[Client]:
    client = Client(_parse_url(url), key)
    with client.http:
        yield client


def _parse_url(text: str) -> httpx.URL:
    try:
        url = httpx.URL(text)
    except httpx.InvalidURL as error:
        fail(f"--url: {error}", status=BAD_INPUT)
    if url.scheme not in ("http", "https") or not url.host or url.query or (url.port or 0) > 65535:
        fail("--url must look like http://127.0.0.1:8000", status=BAD_INPUT)
    return url


def _key_from_environment() -> str | None:
    key = os.environ.get(KEY_VARIABLE, "").strip()
    if not (key.isascii() and key.isprintable()):
        fail(f"{KEY_VARIABLE} may hold only printable ASCII", status=BAD_INPUT)
    return key or None

"""Decides who may call: the holders of an API key or, if no keys are set, only this machine."""

import hashlib
import hmac
import re
from ipaddress import ip_address
from urllib.parse import urlsplit

from fastapi import Security
from fastapi.security import HTTPBearer
from pydantic import SecretStr
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from app.api.common.errors import ApiError
from app.api.common.prefix import route_path
from app.settings import Settings

PROTECTED = ("/v1/", "/metrics/")
_POSTS_THAT_STORE_NOTHING = re.compile(
    r"/v1/(evaluations|comparisons|(network-services|instances)/import|jobs/[^/]+/rankings)"
)

# For the spec alone. AccessGuard does the checking, because dependencies run only after the body is read.
KEY_SCHEME = Security(
    HTTPBearer(
        scheme_name="api_key",
        description="One of `CHAINPLACE_API_KEYS` or `CHAINPLACE_READ_ONLY_API_KEYS`, if set.",
        auto_error=False,
    )
)


class AccessGuard:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._writers = _digests(settings.api_keys)
        self._readers = _digests(settings.read_only_api_keys)
        self._allow_anonymous = settings.allow_anonymous

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = self._refusal(scope) if scope["type"] == "http" else None
        await (refusal.response() if refusal else self._app)(scope, receive, send)

    def _refusal(self, scope: Scope) -> ApiError | None:
        headers = Headers(scope=scope)
        if self._writers or self._readers:
            return self._key_refusal(scope, headers) if _is_protected(scope) else None
        return None if self._allow_anonymous else _foreign_refusal(headers)

    def _key_refusal(self, scope: Scope, headers: Headers) -> ApiError | None:
        scheme, _, key = headers.get("authorization", "").partition(" ")
        offered = _digest(key.encode("latin-1").strip())
        may_write, may_read = _is_among(offered, self._writers), _is_among(offered, self._readers)
        if scheme.lower() != "bearer":
            detail = "send an API key in the header 'Authorization: Bearer KEY'"
        elif not (may_write or may_read):
            detail = "the API key is not one of this server's"
        elif may_write or _stores_nothing(scope):
            return None
        else:
            return ApiError(
                403, "read_only_key", "this API key may only read, and the call would change something"
            )
        return ApiError(401, "unauthorized", detail, {"WWW-Authenticate": "Bearer"})


def _is_among(offered: bytes, digests: list[bytes]) -> bool:
    """Compares a key's digest with all known digests, so that the time taken reveals nothing about any key."""
    return sum(hmac.compare_digest(offered, digest) for digest in digests) > 0


def _stores_nothing(scope: Scope) -> bool:
    is_query = scope["method"] == "POST" and _POSTS_THAT_STORE_NOTHING.fullmatch(route_path(scope))
    return scope["method"] in ("GET", "HEAD") or bool(is_query)


def _digests(keys: list[SecretStr]) -> list[bytes]:
    return [_digest(key.get_secret_value().encode()) for key in keys]


def _digest(key: bytes) -> bytes:
    return hashlib.sha256(key).digest()


def _is_protected(scope: Scope) -> bool:
    return f"{route_path(scope)}/".startswith(PROTECTED)


def _foreign_refusal(headers: Headers) -> ApiError | None:
    """Refuses calls from other hosts and origins, so that no web page can reach a server that has no keys."""
    advice = "to serve others, set CHAINPLACE_API_KEYS or start with --allow-anonymous"
    host = headers.get("host", "")
    origin = headers.get("origin")
    if not _is_loopback(f"//{host}"):
        return ApiError(403, "foreign_host", f"the host {host!r} is not this machine; {advice}")
    if origin is not None and not _is_loopback(origin):
        return ApiError(403, "foreign_origin", f"the origin {origin!r} is not this machine; {advice}")
    return None


def _is_loopback(url: str) -> bool:
    try:
        name = urlsplit(url).hostname or ""
        return name == "localhost" or ip_address(name).is_loopback
    except ValueError:
        return False

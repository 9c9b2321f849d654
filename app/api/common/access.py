"""Who may call: holders of an API key or, when there are no keys, this machine."""

import hashlib
import hmac
from ipaddress import ip_address
from urllib.parse import urlsplit

from fastapi import Security
from fastapi.security import HTTPBearer
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from app.api.common.errors import ApiError
from app.api.common.prefix import route_path
from app.settings import Settings

PROTECTED = ("/v1/", "/metrics/")

# For the spec alone. AccessGuard does the checking, because dependencies run only after the body is read.
KEY_SCHEME = Security(
    HTTPBearer(scheme_name="api_key", description="One of `CHAINPLACE_API_KEYS`, if set.", auto_error=False)
)


class AccessGuard:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._digests = [_digest(key.get_secret_value().encode()) for key in settings.api_keys]
        self._allow_anonymous = settings.allow_anonymous

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = self._refusal(scope) if scope["type"] == "http" else None
        await (refusal.response() if refusal else self._app)(scope, receive, send)

    def _refusal(self, scope: Scope) -> ApiError | None:
        headers = Headers(scope=scope)
        if self._digests:
            return self._key_refusal(headers) if _is_protected(scope) else None
        return None if self._allow_anonymous else _foreign_refusal(headers)

    def _key_refusal(self, headers: Headers) -> ApiError | None:
        scheme, _, key = headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            detail = "send an API key in the header 'Authorization: Bearer KEY'"
        elif not self._knows(key.encode("latin-1").strip()):
            detail = "the API key is not one of this server's"
        else:
            return None
        return ApiError(401, "unauthorized", detail, {"WWW-Authenticate": "Bearer"})

    def _knows(self, key: bytes) -> bool:
        """Compares digests, and all of them, so that the time taken tells nothing of any key."""
        offered = _digest(key)
        return sum(hmac.compare_digest(offered, digest) for digest in self._digests) > 0


def _digest(key: bytes) -> bytes:
    return hashlib.sha256(key).digest()


def _is_protected(scope: Scope) -> bool:
    return f"{route_path(scope)}/".startswith(PROTECTED)


def _foreign_refusal(headers: Headers) -> ApiError | None:
    """Keeps web pages from reaching a keyless server through its user's browser."""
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

"""Finds out who is calling: the holder of a key or a token or, if the service asks for neither, this machine."""

import hashlib
import hmac
import re
from ipaddress import ip_address
from urllib.parse import urlsplit

from fastapi import Depends, Security
from fastapi.concurrency import run_in_threadpool
from fastapi.security import HTTPBearer
from sqlalchemy.exc import SQLAlchemyError
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from app.api.common.calling import TheContext
from app.api.common.errors import ApiError, unauthorized
from app.api.common.handlers import as_api_error
from app.api.common.prefix import route_path
from app.api.common.tokens import Issuer
from app.services.context import Context
from app.services.tenants import accounts
from app.services.tenants.ownership import require_administrator
from app.store.principal import Principal

_ANONYMOUS = Principal("anonymous")
PROTECTED = ("/v1/", "/metrics/")
_POSTS_THAT_STORE_NOTHING = re.compile(
    r"/v1/(evaluations|comparisons|(network-services|instances)/import|jobs/[^/]+/rankings)"
)

# For the spec alone. AccessGuard does the checking, because dependencies run only after the body is read.
KEY_SCHEME = Security(
    HTTPBearer(
        scheme_name="api_key",
        description="A key from the settings, a tenant's key or an OpenID token, if the service asks for one.",
        auto_error=False,
    )
)


class AccessGuard:
    """Refuses a call that has no right to be made, and otherwise notes its `principal` in the call's state."""

    def __init__(self, app: ASGIApp, context: Context) -> None:
        self._app = app
        self._context = context
        self._settings = settings = context.settings
        self._issuer = Issuer(settings) if settings.oidc_issuer else None
        self._set_keys = [
            (_digest(key.get_secret_value().encode()), Principal(f"{name}-{number}", may_write=may_write))
            for name, keys, may_write in (
                ("administrator", settings.api_keys, True),
                ("read-only", settings.read_only_api_keys, False),
            )
            for number, key in enumerate(keys, 1)
        ]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            if scope["type"] == "http":
                await self._admit(scope)
        except (ApiError, SQLAlchemyError) as error:
            await as_api_error(error, self._context.engine).response()(scope, receive, send)
        else:
            await self._app(scope, receive, send)

    async def _admit(self, scope: Scope) -> None:
        headers, state = Headers(scope=scope), scope.setdefault("state", {})
        if not self._settings.needs_credentials:
            if not self._settings.allow_anonymous:
                _refuse_foreign(headers)
            state["principal"] = _ANONYMOUS
        elif _is_protected(scope):
            state["principal"] = principal = await self._identify(headers.get("authorization", ""))
            if not (principal.may_write or _stores_nothing(scope)):
                raise ApiError(
                    403, "read_only_key", "this API key may only read, and the call would change something"
                )

    async def _identify(self, authorization: str) -> Principal:
        scheme, _, credential = authorization.partition(" ")
        if scheme.lower() != "bearer":
            raise unauthorized("send an API key in the header 'Authorization: Bearer KEY'")
        offered = _digest(credential.encode("latin-1").strip())
        credential = credential.strip()
        # All digests are compared, so that the time taken reveals nothing about any key.
        if found := [
            principal for digest, principal in self._set_keys if hmac.compare_digest(offered, digest)
        ]:
            return found[0]
        if credential.startswith(accounts.KEY_PREFIX):
            if holder := await run_in_threadpool(accounts.holder_of, self._context, credential):
                return holder
        elif self._issuer and credential.count(".") == 2:
            named = await self._issuer.principal(credential)
            if await run_in_threadpool(accounts.exists, self._context, named.tenant or ""):
                return named
            raise unauthorized(
                f"the token names the tenant {named.tenant!r}, which this server does not have"
            )
        raise unauthorized("the API key is not one of this server's")


async def _require_administrator(context: TheContext) -> None:
    require_administrator(context, "make this call")


ADMINISTRATORS_ONLY = Depends(_require_administrator)


def _stores_nothing(scope: Scope) -> bool:
    is_query = scope["method"] == "POST" and _POSTS_THAT_STORE_NOTHING.fullmatch(route_path(scope))
    return scope["method"] in ("GET", "HEAD") or bool(is_query)


def _digest(key: bytes) -> bytes:
    return hashlib.sha256(key).digest()


def _is_protected(scope: Scope) -> bool:
    return f"{route_path(scope)}/".startswith(PROTECTED)


def _refuse_foreign(headers: Headers) -> None:
    """Refuses calls from other hosts and origins, so that no web page can reach a server that has no keys."""
    advice = "to serve others, set CHAINPLACE_API_KEYS or start with --allow-anonymous"
    host = headers.get("host", "")
    origin = headers.get("origin")
    if not _is_loopback(f"//{host}"):
        raise ApiError(403, "foreign_host", f"the host {host!r} is not this machine; {advice}")
    if origin is not None and not _is_loopback(origin):
        raise ApiError(403, "foreign_origin", f"the origin {origin!r} is not this machine; {advice}")


def _is_loopback(url: str) -> bool:
    try:
        name = urlsplit(url).hostname or ""
        return name == "localhost" or ip_address(name).is_loopback
    except ValueError:
        return False

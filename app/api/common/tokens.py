"""Checks the tokens of an OpenID provider, whose keys it finds by discovery and fetches again when they change."""

import asyncio
import logging
import math
import re
import time
from typing import Any

import httpx
import jwt

from app.api.common.errors import unauthorized, unavailable
from app.services.tenants.accounts import TENANT_PATTERN
from app.settings import Settings
from app.store.principal import Principal

KEYS_LIFE_S = 300.0  # after this, a key that the issuer has withdrawn is noticed
FETCH_EVERY_S = 1.0  # so that tokens with unknown keys can't flood the issuer
_TIMEOUT_S = 5.0
_LEEWAY_S = 5.0
_LONGEST_ACTOR = 200
# Not HMAC, with which anyone who knows the public key could sign.
_ALGORITHMS = [*(f"{kind}{bits}" for kind in ("RS", "PS", "ES") for bits in (256, 384, 512)), "EdDSA"]

Claims = dict[str, Any]

logger = logging.getLogger(__name__)


class Issuer:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._keys: list[jwt.PyJWK] = []
        self._fetched_at = -math.inf
        self._is_down = False
        self._fetching: asyncio.Task[None] | None = None

    async def principal(self, token: str) -> Principal:
        """Returns the caller that a valid token names, or raises ApiError. The tenant need not exist."""
        try:
            claims = await self._verified(token)
        except jwt.PyJWTError as error:
            raise unauthorized(f"the token is not valid: {str(error)[:200]!a}") from None
        name = self._settings.oidc_tenant_claim
        tenants, roles = _values(claims, name), _values(claims, self._settings.oidc_role_claim)
        if len(tenants) != 1 or not re.fullmatch(TENANT_PATTERN, tenants[0]):
            raise unauthorized(f"the token's claim {name!r} must name one tenant")
        actor = "".join(filter(str.isprintable, claims["sub"]))[:_LONGEST_ACTOR]
        return Principal(actor, tenants[0], may_write="member" in roles)

    async def _verified(self, token: str) -> Claims:
        # What needs no key is checked first, so that such a token is refused even while the issuer is down.
        header = jwt.get_unverified_header(token)
        if header.get("alg") not in _ALGORITHMS:
            raise jwt.InvalidAlgorithmError("it is not signed with a public key")
        self._decode(token, None)
        age_s = time.monotonic() - self._fetched_at
        # After an idle spell the keys are fetched first, since one may have been withdrawn long ago.
        if age_s < 2 * KEYS_LIFE_S and (claims := self._with_known_keys(token, header)):
            if age_s > KEYS_LIFE_S:
                self._fetch_soon()
            return claims
        is_known = "kid" in header and any(key.key_id == header["kid"] for key in self._keys)
        await asyncio.shield(self._fetch_soon())
        if claims := self._with_known_keys(token, header):
            return claims
        if self._is_down and not is_known:
            raise unavailable(
                "issuer_unavailable", "the token's key can't be fetched from its issuer; try again"
            )
        raise jwt.InvalidSignatureError("no key of the issuer has signed it")

    def _with_known_keys(self, token: str, header: Claims) -> Claims | None:
        for key in (each for each in self._keys if header.get("kid") in (None, each.key_id)):
            try:
                return self._decode(token, key.key)
            except (jwt.InvalidSignatureError, jwt.InvalidKeyError, TypeError):
                continue  # the key may be of another kind
        return None

    def _decode(self, token: str, key: Any) -> Claims:
        """Checks a token's claims, and with a `key` its signature too."""
        checks: Any = {f"verify_{name}": True for name in ("exp", "nbf", "aud", "iss", "sub")}
        return jwt.decode(
            token,
            key or "",
            _ALGORITHMS,
            checks | {"verify_signature": key is not None, "require": ["exp", "sub"]},
            audience=self._settings.oidc_audience,
            issuer=[self._settings.oidc_issuer or ""],
            leeway=_LEEWAY_S,
        )

    def _fetch_soon(self) -> asyncio.Task[None]:
        if self._fetching is None or self._fetching.done():
            self._fetching = asyncio.create_task(self._fetch())
        return self._fetching

    async def _fetch(self) -> None:
        """Replaces the keys with the issuer's present ones. If the issuer does not answer, the old keys stay."""
        await asyncio.sleep(max(self._fetched_at + FETCH_EVERY_S - time.monotonic(), 0))
        discovery = f"{(self._settings.oidc_issuer or '').rstrip('/')}/.well-known/openid-configuration"
        try:
            async with httpx.AsyncClient(timeout=_TIMEOUT_S) as client:
                about = (await client.get(discovery)).raise_for_status().json()
                published = (await client.get(about["jwks_uri"])).raise_for_status().json()
            keys = jwt.PyJWKSet(published["keys"]).keys
            self._keys, self._is_down = [key for key in keys if key.public_key_use != "enc"], False
        except (httpx.HTTPError, httpx.InvalidURL, jwt.PyJWTError, ValueError, KeyError, TypeError) as error:
            logger.warning("the keys of the OpenID issuer can't be fetched: %r", error)
            self._is_down = True
        self._fetched_at = time.monotonic()


def _values(claims: Claims, name: str) -> list[str]:
    """Returns the texts in a claim. A name with dots may lead into nested objects, as in `realm_access.roles`."""
    found: Any = claims
    for part in [name] if name in claims else name.split("."):
        found = found.get(part) if isinstance(found, dict) else None
    return [each for each in (found if isinstance(found, list) else [found]) if isinstance(each, str)]

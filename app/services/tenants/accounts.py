"""Creates, reads, changes and deletes tenants and their keys, and finds the caller that a key or a token names."""

import hashlib
import secrets
from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field, StringConstraints
from sqlalchemy.exc import IntegrityError

from app.services.context import Context
from app.services.errors import ConflictError, NotFoundError
from app.services.idempotency import Idempotency, IdempotencyKey
from app.services.schemas import Output, Stored
from app.services.tenants.quotas import Quota, QuotaUse, used_by
from app.store import tables, tenants
from app.store.pages import Rows, Window
from app.store.principal import Principal
from solvers.validation import Id, Model

KEY_PREFIX = "cpk_"
TENANT_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,62}$"

TenantId = Annotated[str, StringConstraints(pattern=TENANT_PATTERN)]
Role = Literal["member", "reader"]


class TenantRequest(Model):
    """A team or a customer, whose things no other tenant sees."""

    id: TenantId
    """Up to 63 letters, digits, dots, hyphens and underscores. Tokens name the tenant by it."""
    quota: Quota = Field(default_factory=Quota)


class TenantPatch(Model):
    """Changes to a tenant."""

    quota: Quota | None = None
    """Replaces the whole quota. Lowering it stops nothing that runs."""


class Tenant(Output):
    """A team or a customer, whose things no other tenant sees."""

    id: str
    created_at: datetime
    quota: Quota


class TenantUsage(Output):
    """What a tenant uses on all topologies, beside its quota."""

    used: QuotaUse
    quota: Quota


class KeyRequest(Model):
    """An API key to make for a tenant."""

    name: Id
    """The name under which events and the request log show the key's calls."""
    role: Role = "member"
    """A `member` makes, changes and deletes the tenant's things, and a `reader` reads them."""


class KeySummary(Stored):
    name: str
    role: Role


class CreatedKey(KeySummary):
    """An API key of a tenant."""

    key: str | None
    """The key itself. It is not stored, so it is null in the answer to a repeated call."""


class Me(Output):
    """Who the caller is."""

    actor: str
    """The name under which events and the request log show the caller."""
    tenant: str | None
    """The caller's tenant, or null for a caller who sees all tenants."""
    role: Literal["administrator", "member", "reader"]


def whoami(principal: Principal) -> Me:
    if not principal.may_write:
        return Me(actor=principal.actor, tenant=principal.tenant, role="reader")
    return Me(
        actor=principal.actor, tenant=principal.tenant, role="member" if principal.tenant else "administrator"
    )


def create_tenant(context: Context, request: TenantRequest, key: IdempotencyKey | None = None) -> Tenant:
    if not context.settings.needs_credentials:
        detail = "this service asks for no key, so it could not keep tenants apart; set CHAINPLACE_API_KEYS"
        raise ConflictError("no_credentials", detail)
    idempotency, quota = Idempotency.of(key, request), request.quota.model_dump(exclude_none=True)
    try:
        if not idempotency.find_earlier(context.engine, tables.tenants):
            idempotency.insert_once(
                context.engine, tables.tenants, lambda db: tenants.create_tenant(db, request.id, quota)
            )
    except IntegrityError:
        raise ConflictError("already_exists", f"there is a tenant {request.id!r} already") from None
    return get_tenant(context, request.id)


def get_tenant(context: Context, tenant: str) -> Tenant:
    with context.engine.connect() as connection:
        if row := tenants.get_tenant(connection, tenant):
            return Tenant(**row._asdict())
    raise NotFoundError("tenant", tenant)


def list_tenants(context: Context, window: Window) -> Rows:
    with context.engine.connect() as connection:
        return tenants.list_tenants(connection, window)


def patch_tenant(context: Context, tenant: str, patch: TenantPatch) -> Tenant:
    if patch.quota is not None:
        with context.engine.begin() as connection:
            tenants.set_quota(connection, tenant, patch.quota.model_dump(exclude_none=True))
    return get_tenant(context, tenant)


def delete_tenant(context: Context, tenant: str) -> None:
    try:
        with context.engine.begin() as connection:
            if not tenants.delete_tenant(connection, tenant):
                raise NotFoundError("tenant", tenant)
    except IntegrityError:
        advice = f"delete them first; each list shows them with ?tenant={tenant}"
        raise ConflictError(
            "in_use", f"the tenant owns deployments, jobs, stored inputs or webhooks; {advice}"
        ) from None


def get_usage(context: Context, tenant: str) -> TenantUsage:
    quota = get_tenant(context, tenant).quota
    with context.engine.connect() as connection:
        return TenantUsage(used=used_by(connection, tenant, quota), quota=quota)


def create_key(
    context: Context, tenant: str, request: KeyRequest, key: IdempotencyKey | None = None
) -> CreatedKey:
    get_tenant(context, tenant)
    idempotency, secret = Idempotency.of(key, request), KEY_PREFIX + secrets.token_urlsafe(32)
    try:
        key_id = idempotency.find_earlier(context.engine, tables.api_keys) or idempotency.insert_once(
            context.engine,
            tables.api_keys,
            lambda db: tenants.create_key(db, tenant, request.name, request.role, _digest(secret)),
        )
    except IntegrityError:  # the tenant was deleted meanwhile
        raise NotFoundError("tenant", tenant) from None
    with context.engine.connect() as connection:
        is_new = tenants.key_with(connection, _digest(secret)) is not None
        return CreatedKey(**tenants.get_key(connection, key_id)._asdict(), key=secret if is_new else None)


def list_keys(context: Context, window: Window, tenant: str) -> Rows:
    get_tenant(context, tenant)
    with context.engine.connect() as connection:
        return tenants.list_keys(connection, window, tenant)


def revoke_key(context: Context, tenant: str, key_id: str) -> None:
    with context.engine.begin() as connection:
        if not tenants.revoke_key(connection, tenant, key_id):
            raise NotFoundError("key", key_id)


def holder_of(context: Context, secret: str) -> Principal | None:
    """Returns the caller whose key this is. Nothing is cached, so that revoking holds at once in every process."""
    with context.engine.connect() as connection:
        row = tenants.key_with(connection, _digest(secret))
    return Principal(row.name, row.tenant, may_write=row.role == "member") if row else None


def exists(context: Context, tenant: str) -> bool:
    with context.engine.connect() as connection:
        return tenants.get_tenant(connection, tenant) is not None


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()

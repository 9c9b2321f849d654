"""The routes of tenants, their keys and their usage, and the route that says who the caller is."""

from typing import Any

from fastapi import Response

from app.api.common.access import ADMINISTRATORS_ONLY
from app.api.common.bodies import json_body
from app.api.common.calling import TheCaller, TheContext
from app.api.common.creation import Creating, creates
from app.api.common.errors import errors
from app.api.common.paging import AdministratorsWindow, Page
from app.api.common.routing import resource_router
from app.services.tenants import accounts
from app.services.tenants.accounts import CreatedKey, KeySummary, Me, Tenant, TenantUsage

router = resource_router("tenants", "/tenants", [ADMINISTRATORS_ONLY])
for_tenants_too = resource_router("tenants")

TenantBody: Any = json_body(accounts.TenantRequest, {"id": "bank", "quota": {"resources": {"cpu": 64}}})
PatchBody: Any = json_body(accounts.TenantPatch, {"quota": {"resources": {"cpu": 128}, "running_jobs": 2}})
KeyBody: Any = json_body(accounts.KeyRequest, {"name": "ci", "role": "member"})


class TenantPage(Page[Tenant]):
    """Tenants, newest first."""


class KeyPage(Page[KeySummary]):
    """A tenant's keys, newest first."""


@router.post("", summary="Make a tenant", response_model=Tenant, **creates(201))
async def create_tenant(body: TenantBody, creation: Creating) -> Response:
    return await creation.answer("tenants", accounts.create_tenant, body)


@router.get("", summary="List tenants")
def list_tenants(context: TheContext, window: AdministratorsWindow) -> TenantPage:
    return TenantPage.of_rows(accounts.list_tenants(context, window), lambda row: row._asdict())


@router.get("/{tenant_id}", summary="Read a tenant", responses=errors(404))
def get_tenant(tenant_id: str, context: TheContext) -> Tenant:
    return accounts.get_tenant(context, tenant_id)


@router.patch(
    "/{tenant_id}",
    summary="Change a tenant's quota",
    response_model=Tenant,
    responses=errors(400, 404, 408, 413, 415),
)
async def patch_tenant(tenant_id: str, body: PatchBody, caller: TheCaller) -> Response:
    return await caller.answer(accounts.patch_tenant, tenant_id, body)


@router.delete("/{tenant_id}", summary="Delete a tenant", status_code=204, responses=errors(404, 409))
def delete_tenant(tenant_id: str, context: TheContext) -> None:
    """Its keys are revoked, and its events stay for the administrators. One that owns anything can't be deleted."""
    accounts.delete_tenant(context, tenant_id)


@router.post(
    "/{tenant_id}/keys", summary="Make a key for a tenant", response_model=CreatedKey, **creates(201, 404)
)
async def create_key(tenant_id: str, body: KeyBody, creation: Creating) -> Response:
    """The answer has the key just this once."""
    return await creation.answer(f"tenants/{tenant_id}/keys", accounts.create_key, tenant_id, body)


@router.get("/{tenant_id}/keys", summary="List a tenant's keys", responses=errors(404))
def list_keys(tenant_id: str, context: TheContext, window: AdministratorsWindow) -> KeyPage:
    return KeyPage.of_rows(accounts.list_keys(context, window, tenant_id), lambda row: row._asdict())


@router.delete("/{tenant_id}/keys/{key_id}", summary="Revoke a key", status_code=204, responses=errors(404))
def revoke_key(tenant_id: str, key_id: str, context: TheContext) -> None:
    accounts.revoke_key(context, tenant_id, key_id)


@for_tenants_too.get("/tenants/{tenant_id}/usage", summary="Read what a tenant uses", responses=errors(404))
def get_tenant_usage(tenant_id: str, context: TheContext) -> TenantUsage:
    return accounts.get_usage(context, tenant_id)


@for_tenants_too.get("/me", summary="Read who the caller is")
async def get_me(context: TheContext) -> Me:
    return accounts.whoami(context.principal)

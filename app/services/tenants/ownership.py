"""Decides which ids a tenant may name. Every id in a call passes through here before a service sees it.

`Route` checks the path and the query, and `Caller` checks a body wherever it is parsed. Both go by the names of the
parameters and fields, so a new route that uses these names is covered without any code of its own.
"""

from collections.abc import Collection, Iterable, Iterator

from pydantic import BaseModel
from sqlalchemy import Connection

from app.services.context import Context
from app.services.errors import ForbiddenError, NotFoundError
from app.services.idempotency import Idempotency, IdempotencyKey
from app.store import idempotency, owners
from app.store.principal import principal_of
from solvers.validation import FieldError, InputError

NOUNS = {
    **dict.fromkeys(("job_id", "job_ids", "pool", "variant_of"), "job"),
    **dict.fromkeys(("deployment_id", "replaces"), "deployment"),
    **dict.fromkeys(("tenant_id", "tenant"), "tenant"),
    "selection_id": "selection",
    "rebalancing_id": "rebalancing",
    "topology_id": "topology",
    "catalog_id": "catalog",
    "request_set_id": "request set",
    "webhook_id": "webhook",
    "after": "event",
}
"""The kind of resource whose id a parameter or a field of this name holds."""
WITHOUT_OWNER = {"solution_id", "instance_id", "key_id", "name"}
"""The path parameters that name a part of the resource before them in the path, or something built in."""
FIRST_EVENT = "start"

_IN_CURSORS = {
    **{"job": "job", "reb": "rebalancing", "dep": "deployment", "top": "topology", "cat": "catalog"},
    **{"req": "request set", "whk": "webhook", "evt": "event"},
}


def check_parameters(context: Context, parameters: Iterable[tuple[str, str]], changed: str | None) -> None:
    """Refuses a tenant's call whose path or query names what is not its own. It may not change a shared topology."""
    with context.engine.connect() as connection:
        for name, value in parameters:
            if name == "cursor":  # it has the id of a page's last item, which may have been deleted since
                last = value.rpartition("-")[2]
                if noun := _IN_CURSORS.get(last.partition("_")[0]):
                    _check(connection, noun, last, may_be_gone=True)
            elif name in NOUNS and (name, value) != ("after", FIRST_EVENT):
                _check(connection, NOUNS[name], value, is_changed=value == changed)


def check_body(context: Context, body: BaseModel, key: IdempotencyKey | None) -> None:
    """Refuses a tenant's body that names what is not its own. What a repeated call names may be gone by now."""
    if context.principal.tenant and (named := list(_ids_in(body))):
        with context.engine.connect() as connection:
            is_repeat = key is not None and Idempotency.of(
                key, body
            ).fingerprint == idempotency.fingerprint_of(connection, path=key.path, key=key.value)
            for noun, resource_id in named:
                _check(connection, noun, resource_id, may_be_gone=is_repeat)


def check_inputs_of_replan(context: Context, body: BaseModel, tenant: str) -> None:
    """Refuses an administrator's re-plan or variant that would show its tenant a stored input of another."""
    with context.engine.connect() as connection:
        for name in "topology_id", "catalog_id", "request_set_id":
            if resource_id := getattr(body, name):
                found = owners.owner_of(connection, NOUNS[name], resource_id, tenant)
                if found and found.tenant != tenant and not found.is_shared:
                    cause = f"the job's tenant {tenant!r} may not read this {NOUNS[name]}"
                    raise InputError([FieldError(f"/{name}", cause)])


def require_administrator(context: Context, what: str) -> None:
    if context.principal.tenant:
        raise ForbiddenError(f"only an administrator may {what}")


def may_deploy_on(connection: Connection, topology_id: str, tenant: str) -> bool:
    found = owners.owner_of(connection, "topology", topology_id, tenant)
    return found is not None and (found.tenant == tenant or found.is_shared)


def visible_deployments(connection: Connection, deployment_ids: Collection[str]) -> list[str]:
    """Leaves out the deployments that the caller must not learn of."""
    if (tenant := principal_of(connection).tenant) is None:
        return list(deployment_ids)
    owner = owners.owners_of_deployments(connection, deployment_ids)
    return [each for each in deployment_ids if owner.get(each) == tenant]


def _check(
    connection: Connection,
    noun: str,
    resource_id: str,
    *,
    is_changed: bool = False,
    may_be_gone: bool = False,
) -> None:
    tenant = principal_of(connection).tenant
    assert tenant is not None
    found = owners.owner_of(connection, noun, resource_id, tenant)
    if found is None and may_be_gone:
        return
    if found and found.tenant == tenant:
        return
    if not (found and found.is_shared):
        raise NotFoundError(noun, resource_id)
    if is_changed:
        raise ForbiddenError(
            f"the {noun} is only shared with your tenant, which may read it and deploy on it"
        )


def _ids_in(body: BaseModel) -> Iterator[tuple[str, str]]:
    for name, value in body:
        if isinstance(value, BaseModel):
            yield from _ids_in(value)
        elif name in NOUNS and value:
            yield from ((NOUNS[name], each) for each in ([value] if isinstance(value, str) else value))

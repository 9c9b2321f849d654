"""Declares `chainplace tenants` and `chainplace keys`, with which an administrator manages a service's tenants."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any
from urllib.parse import quote

import typer

from app.cli import flags
from app.cli.errors import BAD_INPUT, FAILED, fail
from app.cli.running import AsJson, Url
from app.figures import number

if TYPE_CHECKING:
    from app.cli.client import Client

tenants = typer.Typer(help="Make, list and delete tenants, and set their quotas.", no_args_is_help=True)
keys = typer.Typer(help="Make, list and revoke a tenant's API keys.", no_args_is_help=True)

_NOT_RESOURCES = ("mbps", "queued_jobs", "running_jobs")
_QUOTA = "A bound on a resource, mbps, queued_jobs or running_jobs, such as cpu=64. Repeat it for more."

Tenant = Annotated[str, typer.Argument(help="The tenant's id.", show_default=False)]
Quota = Annotated[list[str] | None, typer.Option("--quota", help=_QUOTA, metavar="NAME=N")]


@tenants.command("create")
def create_tenant(tenant: Tenant, url: Url, quota: Quota = None) -> None:
    """Make a tenant."""
    with _calling(url) as client:
        client.post("/v1/tenants", {"id": tenant, "quota": _quota_from(quota)})
    typer.echo(
        f"The tenant is made. To give it a key: chainplace keys create {tenant} NAME --url {client.url}"
    )


@tenants.command("set-quota")
def set_quota(tenant: Tenant, url: Url, quota: Quota = None) -> None:
    """Replace a tenant's whole quota. What you leave out is unlimited."""
    with _calling(url) as client:
        changed = client.patch(_path(tenant), {"quota": _quota_from(quota)})
    typer.echo(f"The quota is now: {_in_words(changed['quota'])}")


@tenants.command("list")
def list_tenants(url: Url, as_json: AsJson = False) -> None:
    """List the tenants with their quotas."""
    items = _all_items(url, "/v1/tenants")
    _print(items, as_json, ["Tenant", "Quota"], [[each["id"], _in_words(each["quota"])] for each in items])


@tenants.command("usage")
def usage(tenant: Tenant, url: Url, as_json: AsJson = False) -> None:
    """Show what a tenant uses, beside its quota."""
    with _calling(url) as client:
        found = client.get(f"{_path(tenant)}/usage")
    used, most = _flat(found["used"]), _flat(found["quota"])
    rows = [
        [name, number(amount), number(most[name]) if name in most else "unlimited"]
        for name, amount in used.items()
    ]
    _print(found, as_json, ["Of", "Used", "Quota"], rows)


@tenants.command("share")
def share(
    topology: Annotated[str, typer.Argument(help="The id of a stored topology.", show_default=False)],
    url: Url,
    names: Annotated[
        list[str] | None, typer.Argument(help="All who may use it.", metavar="[TENANT]...")
    ] = None,
) -> None:
    """Say which tenants may read a topology and deploy on it. The list replaces the earlier one."""
    with _calling(url) as client:
        shared = client.patch(f"/v1/topologies/{quote(topology, safe='')}", {"shared_with": names or []})
    typer.echo(f"The topology is shared with {', '.join(shared['shared_with']) or 'no tenant'}.")


@tenants.command("delete")
def delete_tenant(tenant: Tenant, url: Url) -> None:
    """Delete a tenant that owns nothing, and revoke its keys."""
    with _calling(url) as client:
        client.delete(_path(tenant))
    typer.echo("The tenant is deleted.")


@keys.command("create")
def create_key(
    tenant: Tenant,
    name: Annotated[
        str, typer.Argument(help="The name under which events show the key.", show_default=False)
    ],
    url: Url,
    role: Annotated[str, typer.Option(help="member or reader.")] = "member",
) -> None:
    """Make a key and print it. It can't be shown again."""
    with _calling(url) as client:
        typer.echo(client.post(f"{_path(tenant)}/keys", {"name": name, "role": role})["key"])


@keys.command("list")
def list_keys(tenant: Tenant, url: Url, as_json: AsJson = False) -> None:
    """List a tenant's keys, without the keys themselves."""
    items = _all_items(url, f"{_path(tenant)}/keys")
    rows = [[each["id"], each["name"], each["role"], each["created_at"][:10]] for each in items]
    _print(items, as_json, ["Id", "Name", "Role", "Made"], rows)


@keys.command("revoke")
def revoke_key(
    tenant: Tenant,
    key_id: Annotated[str, typer.Argument(help="The key's id, from `keys list`.", show_default=False)],
    url: Url,
) -> None:
    """Revoke a key at once."""
    if not key_id.startswith("key_"):  # the key itself would end up in the service's log
        fail("give the key's id, which starts with key_; `chainplace keys list` shows it", status=BAD_INPUT)
    with _calling(url) as client:
        client.delete(f"{_path(tenant)}/keys/{quote(key_id, safe='')}")
    typer.echo("The key is revoked.")


@contextmanager
def _calling(url: str) -> Iterator["Client"]:
    from app.cli.client import ServiceError, connect

    with connect(url) as client:
        try:
            yield client
        except ServiceError as error:
            details = [f"{pointer.rpartition('/')[2]}: {detail}" for pointer, detail in error.errors]
            fail(
                "the call is not valid" if details else str(error),
                details,
                status=BAD_INPUT if details else FAILED,
            )


def _path(tenant: str) -> str:
    return f"/v1/tenants/{quote(tenant, safe='')}"


def _all_items(url: str, path: str) -> list[Any]:
    with _calling(url) as client:
        pages = [client.get(path)]
        while cursor := pages[-1]["next_cursor"]:
            pages.append(client.get(path, cursor=cursor))
    return [item for page in pages for item in page["items"]]


def _quota_from(pairs: list[str] | None) -> dict[str, Any]:
    amounts = flags.numbers_by_name("--quota", pairs or [])
    quota: dict[str, Any] = {name: amounts.pop(name) for name in _NOT_RESOURCES if name in amounts}
    return quota | ({"resources": amounts} if amounts else {})


def _flat(quota: dict[str, Any]) -> dict[str, float]:
    return {**quota.get("resources", {}), **{name: quota[name] for name in _NOT_RESOURCES if name in quota}}


def _in_words(quota: dict[str, Any]) -> str:
    return ", ".join(f"{name}={number(amount)}" for name, amount in _flat(quota).items()) or "unlimited"


def _print(found: Any, as_json: bool, headers: list[str], rows: list[list[str]]) -> None:
    from app.cli.printing import print_json, print_table

    if as_json:
        print_json(found)
    else:
        print_table(headers, rows)

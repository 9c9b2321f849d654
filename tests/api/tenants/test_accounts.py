"""Tenants, their keys and their roles."""

import logging

from sqlalchemy import select

from app.store import tables
from tests.api.tenants.teams import ADMIN, VNFS, Team


def test_each_kind_of_caller_is_told_who_it_is_and_is_logged(admin, caplog):
    bank = admin.tenant("bank")
    callers = admin, Team(admin.client, "auditor"), bank, admin.key_for("bank", "reader")
    with caplog.at_level(logging.INFO):
        assert [tuple(each.read("/v1/me").values()) for each in callers] == [
            ("administrator-1", None, "administrator"),
            ("read-only-1", None, "reader"),
            ("bank-member", "bank", "member"),
            ("bank-reader", "bank", "reader"),
        ]
    logged = [each.fields for each in caplog.records if each.name == "app.api.request_log"]
    assert (logged[-2]["actor"], logged[-2]["tenant"], bank.key in str(logged)) == (
        "bank-member",
        "bank",
        False,
    )


def test_a_reader_changes_nothing_and_no_tenant_administers(admin):
    bank, reader = admin.tenant("bank"), admin.key_for("bank", "reader")
    path = f"/v1/topologies/{bank.network_for()}"
    assert reader.read(path)["tenant"] == "bank"
    reader.refused("DELETE", path, status=403, code="read_only_key")
    for method, path in (
        ("GET", "/v1/tenants"),
        ("PATCH", "/v1/tenants/bank"),
        ("POST", "/v1/tenants/bank/keys"),
        ("GET", "/metrics"),
    ):
        bank.refused(method, path, {} if method != "GET" else None, status=403, code="forbidden")


def test_a_key_is_shown_once_is_not_stored_and_is_revoked_in_every_process(admin, start_api, database_url):
    admin.tenant("bank")
    path, once = "/v1/tenants/bank/keys", {"Idempotency-Key": "k"}
    made, again = (admin.call("POST", path, {"name": "ci"}, 201, headers=once) for _ in range(2))
    assert again == made | {"key": None}
    with admin.client.engine.connect() as connection:
        assert made["key"] not in str(connection.execute(select(tables.api_keys)).all()) + str(
            admin.read(path)
        )
    elsewhere = Team(start_api(database_url, api_keys=ADMIN), made["key"])
    assert elsewhere.read("/v1/me")["actor"] == "ci"
    admin.call("DELETE", f"{path}/{made['id']}", status=204)
    elsewhere.refused("GET", "/v1/me", status=401, code="unauthorized")


def test_a_tenant_that_owns_nothing_is_deleted_and_leaves_nothing_to_its_namesake(admin):
    bank, key = admin.tenant("bank"), {"Idempotency-Key": "k"}
    admin.refused("POST", "/v1/tenants", {"id": "bank"}, status=409, code="already_exists")
    admin.network_for("bank")
    catalog = bank.call("POST", "/v1/catalogs", {"vnfs": VNFS}, 201, headers=key)
    admin.refused("DELETE", "/v1/tenants/bank", status=409, code="in_use")
    bank.call("DELETE", f"/v1/catalogs/{catalog['id']}", status=204)
    admin.call("DELETE", "/v1/tenants/bank", status=204)
    bank.refused("GET", "/v1/me", status=401, code="unauthorized")
    namesake = admin.tenant("bank")
    assert ([kind for kind, _ in namesake.events()], namesake.ids("/v1/topologies")) == (
        ["tenant.created", "key.created"],
        [],
    )
    namesake.call("POST", "/v1/catalogs", {"vnfs": []}, 201, headers=key)
    assert ("tenant.deleted", "bank") in admin.events(tenant="bank")


def test_tenants_are_listed_in_pages_and_bad_ones_get_a_pointer(admin):
    names = ["a.b", "team-1", "X_y"]
    for name in names:
        admin.tenant(name)
    first = admin.read("/v1/tenants", limit=2)
    assert admin.ids("/v1/tenants", cursor=first["next_cursor"]) == names[:1]
    bad = {"id": "a/b", "quota": {"resources": {"cpu": -1}, "running_jobs": 0}}
    assert admin.faults("/v1/tenants", bad).keys() == {"/id", "/quota/resources/cpu", "/quota/running_jobs"}


def test_a_service_that_asks_for_no_key_makes_no_tenant(shared_api):
    shared_api.refused("POST", "/v1/tenants", {"id": "bank"}, status=409, code="no_credentials")
    assert shared_api.read("/v1/me") == {"actor": "anonymous", "tenant": None, "role": "administrator"}


def test_the_examples_of_the_spec_run(admin):
    paths, tenant = admin.read("/openapi.json")["paths"], None
    for method, path, status in (
        ("post", "/v1/tenants", 201),
        ("patch", "/v1/tenants/{tenant_id}", 200),
        ("post", "/v1/tenants/{tenant_id}/keys", 201),
    ):
        [example] = paths[path][method]["requestBody"]["content"]["application/json"]["examples"].values()
        answer = admin.call(method, path.format(tenant_id=tenant), example["value"], status)
        tenant = tenant or answer["id"]

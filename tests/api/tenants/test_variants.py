"""A variant of a job stays with that job's tenant."""

from tests.api.tenants.teams import VNFS, chain


def test_an_administrators_variant_belongs_to_the_tenant_and_another_tenant_cannot_make_one(admin):
    bank, shop = admin.tenant("bank"), admin.tenant("shop")
    body = {"topology_id": admin.network_for("bank", "shop"), "vnfs": VNFS, "requests": [chain("r")]}
    body["variant_of"] = bank.call("POST", "/v1/jobs", body, 202)["id"]
    assert admin.call("POST", "/v1/jobs", body, 202)["tenant"] == "bank"
    shop.refused("POST", "/v1/jobs", body, status=404, code="not_found")

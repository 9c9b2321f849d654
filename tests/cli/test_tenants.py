"""The commands for tenants and keys."""

import json

import httpx


def test_a_tenant_gets_a_quota_a_key_and_a_network(chainplace, processes, monkeypatch):
    url = processes.serve(api_keys="admin").url

    def run(*arguments, key="admin", status=0):
        monkeypatch.setenv("CHAINPLACE_API_KEY", key)
        done = chainplace(*arguments, "--url", url)
        assert done.exit_code == status, done.output
        return done.stderr if status else done.stdout

    run("tenants", "create", "bank", "--quota", "cpu=64", "--quota", "running_jobs=2")
    assert "cpu=64, running_jobs=2" in run("tenants", "list")
    assert "running_jobs" in run("tenants", "set-quota", "bank", "--quota", "running_jobs=0", status=2)
    assert "mbps=500" in run("tenants", "set-quota", "bank", "--quota", "mbps=500")
    key = run("keys", "create", "bank", "[ci]").strip()
    assert json.loads(run("tenants", "usage", "bank", "--json", key=key))["quota"] == {"mbps": 500}
    assert "unlimited" in run("tenants", "usage", "bank")
    assert "only an administrator" in run("tenants", "create", "shop", key=key, status=1)
    stored = httpx.post(
        f"{url}/v1/topologies", json={"nodes": [{"id": "a"}]}, headers={"Authorization": "Bearer admin"}
    )
    assert "shared with bank." in run("tenants", "share", stored.json()["id"], "bank")
    assert "[ci]" in run("keys", "list", "bank")
    assert "key's id" in run("keys", "revoke", "bank", key, status=2)
    run("keys", "revoke", "bank", json.loads(run("keys", "list", "bank", "--json"))[0]["id"])
    run("tenants", "usage", "bank", key=key, status=1)
    run("tenants", "delete", "bank")
    assert json.loads(run("tenants", "list", "--json")) == []

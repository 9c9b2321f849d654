"""Callers with keys of their own, and a network that they share."""

from functools import partialmethod

from tests.api.conftest import Client
from tests.api.deployments.lines import flow, link, network, server

ADMIN = "the-administrator"
VNFS = [{"id": "fw", "resources": {"cpu": 4}, "capacity_mbps": 20}]


class Team:
    """Makes calls with one key, and can be used wherever the tests' client can."""

    call, read, refused, faults = Client.call, Client.read, Client.refused, Client.faults

    def __init__(self, client, key):
        self.client = client
        self.key = key

    def request(self, method, path, headers=None, **options):
        headers = {"Authorization": f"Bearer {self.key}"} | (headers or {})
        return self.client.request(method, path, headers=headers, **options)

    post = partialmethod(request, "POST")

    def tenant(self, name, **quota):
        self.call("POST", "/v1/tenants", {"id": name, "quota": quota}, 201)
        return self.key_for(name)

    def key_for(self, name, role="member"):
        made = self.call("POST", f"/v1/tenants/{name}/keys", {"name": f"{name}-{role}", "role": role}, 201)
        return Team(self.client, made["key"])

    def network_for(self, *tenants, cpu=32):
        servers = [server("sa", "a", cpu), server("sb", "b", cpu)]
        topology_id = network(self, link("ab"), link("slow", delay_ms=5), servers=servers)
        if tenants:
            self.call("PATCH", f"/v1/topologies/{topology_id}", {"shared_with": [*tenants]})
        return topology_id

    def ids(self, path, **params):
        return [each["id"] for each in self.read(path, **params)["items"]]

    def events(self, **params):
        """The type and the subject of each event, oldest first."""
        listed = self.read("/v1/events", after="start", limit=1000, **params)["items"]
        return [(each["type"], each["subject"]) for each in listed]


def chain(name, mbps=20, **more):
    """At 20 Mbps it needs a firewall of its own."""
    return flow(name, mbps, chain=["fw"], **more)

"""Following each export's marks keeps an OSM running just what the deployment has."""

from random import Random

import pytest

from tests.api.deploying import choose, deploy, on_stored, request

VIMS = [f"00000000-0000-4000-8000-00000000000{n}" for n in (1, 1, 2)]


@pytest.mark.parametrize("seed", range(3))
def test_new_changed_and_terminated_services_add_up(api, seed):
    draw = Random(seed)
    servers = [
        {"id": f"s{n}", "node": "ab"[n % 2], "resources": {"cpu": 40}, "labels": {"vim_account_id": vim}}
        for n, vim in enumerate(VIMS)
    ]
    links = [{"id": name, "source": "a", "target": "b", "delay_ms": 1} for name in ("one", "two")]
    topology = {"nodes": [{"id": "a"}, {"id": "b"}], "servers": servers, "links": links}
    images = {"fw": "1", "nat": "1"}

    def drawn(name):
        steps = [
            {"vnf": vnf, "name": draw.choice([None, None, vnf])}
            for vnf in draw.sample(list(images), draw.randint(0, 2))
        ]
        return request(
            name, steps, bandwidth_mbps=draw.randint(1, 9), protection=draw.choice([None, "server"])
        )

    def catalog():
        return {
            "vnfs": [{"id": vnf, "resources": {"cpu": 1}, "image": image} for vnf, image in images.items()]
        }

    plan = on_stored(api, {"topology": topology, "requests": [drawn(f"r{n}") for n in range(6)]} | catalog())
    running = {}
    for step in range(7):
        deployment = deploy(api, choose(api, plan))
        exported = api.read(f"/v1/deployments/{deployment['id']}/export", format="osm")
        wanted = {
            each["body"]["nsName"]: (each["body"], [(vnf, images[vnf]) for vnf in each["chain"]])
            for each in exported["services"]
        }
        for each in exported["terminate"]:
            assert running.pop(each["ns_name"]) != wanted.get(each["ns_name"])
        for name in (
            each["body"]["nsName"] for each in exported["services"] if each["change"] != "unchanged"
        ):
            assert name not in running
            running[name] = wanted[name]
        assert running == wanted
        images["fw"] = draw.choice([images["fw"], images["fw"], f"{step}.1"])
        plan = catalog() | {
            "replaces": deployment["id"],
            "changed_requests": [drawn("r0")],
            "added_requests": [drawn(f"r{step + 6}")],
            "removed_requests": [f"r{step + 1}"],
            "unavailable": {"servers": draw.sample(["s0", "s1", "s2"], draw.randint(0, 1))},
        }

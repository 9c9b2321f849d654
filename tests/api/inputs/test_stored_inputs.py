"""Topologies, catalogues and request sets, and the lists that they make."""

import pytest
from sqlalchemy import update

from app import samples
from app.store import tables
from app.store.columns import now

KINDS = [
    (
        "/v1/topologies",
        samples.TOPOLOGY,
        "links",
        {"node_count": 3, "server_count": 2, "link_count": 3, "revision": 1},
    ),
    ("/v1/catalogs", {"vnfs": samples.VNFS}, "vnfs", {"vnf_count": 1}),
    ("/v1/request-sets", {"requests": samples.REQUESTS}, "requests", {"request_count": 1}),
]


@pytest.mark.parametrize(("path", "body", "items", "counts"), KINDS, ids=[kind[0] for kind in KINDS])
def test_store_list_read_and_delete(api, path, body, items, counts):
    name = "Zürich <b>'; -- 東京 🛰"
    response = api.post(path, json=body | {"name": name})
    stored = response.json()
    location = response.headers["location"]
    assert (response.status_code, location) == (201, f"{path}/{stored['id']}")
    assert all(sent.items() <= kept.items() for sent, kept in zip(body[items], stored[items], strict=True))
    assert api.read(location) == stored
    summary = {"id": stored["id"], "created_at": stored["created_at"], "tenant": None, "name": name} | counts
    assert api.read(path) == {"items": [summary], "next_cursor": None}

    assert list(api.faults(path, body | {items: [body[items][0]] * 2})) == [f"/{items}/1/id"]

    api.call("DELETE", location, status=204)
    api.refused("GET", location, status=404, code="not_found")
    api.refused("DELETE", location, status=404, code="not_found")
    assert api.read(path)["items"] == []


def store_catalog(api):
    return api.call("POST", "/v1/catalogs", {"vnfs": []}, 201)["id"]


def pages(api, path, limit):
    page = api.read(path, limit=limit)
    yield page["items"]
    while page["next_cursor"]:
        page = api.read(path, limit=limit, cursor=page["next_cursor"])
        yield page["items"]


def test_paging_misses_and_repeats_nothing_while_the_list_changes(api):
    made = [store_catalog(api) for _ in range(6)]
    seen = []
    for items in pages(api, "/v1/catalogs", limit=2):
        seen.append([item["id"] for item in items])
        api.call("DELETE", f"/v1/catalogs/{items[-1]['id']}", status=204)
        store_catalog(api)
    assert seen == [made[5:3:-1], made[3:1:-1], made[1::-1]]


def test_paging_through_rows_made_in_the_same_instant(api):
    made = [store_catalog(api) for _ in range(5)]
    with api.engine.begin() as connection:
        connection.execute(update(tables.catalogs).values(created_at=now().replace(microsecond=0)))
    assert sorted(item["id"] for items in pages(api, "/v1/catalogs", 2) for item in items) == sorted(made)


@pytest.mark.parametrize("path", ["/v1/objectives", "/v1/algorithms", "/v1/examples"])
def test_fixed_lists_are_paged_too(shared_api, path):
    whole = shared_api.read(path)["items"]
    assert len(whole) > 3
    assert [item for items in pages(shared_api, path, 3) for item in items] == whole

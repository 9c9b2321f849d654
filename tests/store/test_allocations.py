"""The queries on allocations agree with sums that are made in Python."""

import math
import random
from collections import defaultdict

import pytest
from sqlalchemy import func, select

from app.services.topologies.usage import UsageByLineage
from app.store import allocations, deployments, documents, jobs, tables
from app.store.database import connect
from solvers.chains.model.running import Reserved

SERVERS = ["s0", "s1", "s2", "null", '"a\\b\n', "東京" * 100]
LINKS = ["s0", "l1", "l2", "l3"]  # a link may have the id of a server


@pytest.fixture
def connection(database_url):
    engine = connect(database_url)
    with engine.begin() as opened:
        yield opened
    engine.dispose()


def new_topology(connection):
    return documents.create_document(
        connection, tables.topologies, id_prefix="top", content_json="{}", summary={}
    )


def deploy(connection, topology_id, reserved, lineage_id=None, status="active"):
    job_id = jobs.create_job(connection, kind="chains", problem_json="{}", solver={})
    columns = {"topology_id": topology_id, "job_id": job_id, "selection_id": "sel", "content": "{}"}
    deployment_id = deployments.create_deployment(connection, lineage_id, status=status, **columns)["id"]
    allocations.allocate(connection, deployment_id, topology_id, reserved)
    return deployment_id


def drawn(rng):
    servers = {
        server: {name: rng.random() for name in rng.sample(["cpu", "ram"], rng.randint(0, 2))}
        for server in rng.sample(SERVERS, rng.randint(0, 3))
    }
    channels = [
        {
            "link": link,
            "source": None if link == "l3" else rng.choice("ab"),
            "mbps": rng.choice([0, rng.random()]),
        }
        for link in rng.sample(LINKS, rng.randint(0, 2))
    ]
    return Reserved(servers=servers, channels=channels)


def sums(*reservations):
    """Amounts by place. A server or channel that is in use is listed even if nothing of it is taken."""
    terms = defaultdict(list)
    for reserved in reservations:
        for server, resources in reserved.servers.items():
            terms["active", server].append(0)
            for name, amount in resources.items():
                terms["server", server, name].append(amount)
        for channel in reserved.channels:
            terms["link", channel.link, channel.source].append(channel.mbps)
    return {place: math.fsum(each) for place, each in terms.items()}


@pytest.mark.parametrize("seed", range(3))
def test_usage_and_users_follow_the_rows(connection, seed):
    rng = random.Random(seed)
    topology_id = new_topology(connection)
    deploy(connection, new_topology(connection), drawn(rng))
    held = {
        deploy(connection, topology_id, reserved): reserved for reserved in (drawn(rng) for _ in range(9))
    }
    while held:
        assert sums(allocations.reserved_on(connection, topology_id, tenant=None)) == pytest.approx(
            sums(*held.values())
        )
        usage = UsageByLineage(connection, topology_id)
        for name, own in held.items():
            assert allocations.read_reservation(connection, name) == (own, own)
            others = sums(*(each for other, each in held.items() if other != name))
            assert sums(
                allocations.reserved_on(connection, topology_id, tenant=None, but=name)
            ) == pytest.approx(others)
            parts = {(kind == "link", part) for kind, part, *_ in sums(own)}
            beside = {
                place: total for place, total in others.items() if (place[0] == "link", place[1]) in parts
            }
            assert sums(
                allocations.reserved_on(connection, topology_id, tenant=None, but=name, parts_of=own)
            ) == pytest.approx(beside)
            assert sums(usage.held_by_others(name, SERVERS, LINKS)) == pytest.approx(others)
            assert [usage.is_shared(each, name) for each in SERVERS] == [
                ("active", each) in others for each in SERVERS
            ]
        for server in SERVERS:
            users = {name for name, each in held.items() if server in each.servers}
            assert allocations.users_of(connection, topology_id, servers=[server]) == users
        for link in LINKS:
            users = {
                name for name, each in held.items() if link in {channel.link for channel in each.channels}
            }
            assert allocations.users_of(connection, topology_id, links=[link]) == users
        deployments.delete_deployment(connection, held.popitem()[0])
    own_rows = select(func.count()).where(tables.allocations.c.topology_id == topology_id)
    assert connection.scalar(own_rows) == 0


def test_a_pending_deployment_holds_its_whole_placement_only_once_it_is_confirmed(connection):
    topology_id = new_topology(connection)
    old = deploy(connection, topology_id, Reserved(servers={"kept": {"cpu": 2}, "left": {"cpu": 4}}))
    on_top = Reserved(servers={"new": {"cpu": 4}})
    whole = Reserved(servers={"kept": {"cpu": 2}, "new": {"cpu": 4}})
    pending = deploy(connection, topology_id, on_top, lineage_id=old, status="pending")
    allocations.allocate(connection, pending, topology_id, whole, is_held=False)

    assert allocations.read_reservation(connection, pending) == (on_top, whole)
    both = {"kept": {"cpu": 2}, "left": {"cpu": 4}, "new": {"cpu": 4}}
    assert allocations.reserved_on(connection, topology_id, tenant=None).servers == both
    assert allocations.users_of(connection, topology_id, servers=["kept"]) == {old, pending}
    assert [row.deployment_id for row in allocations.held_on(connection, topology_id, ["kept"], [])] == [old]
    assert UsageByLineage(connection, topology_id).held_by_others(old, both, []) == Reserved()

    deployments.retire(connection, old, old)
    allocations.confirm(connection, pending)
    assert allocations.read_reservation(connection, pending) == (whole, whole)
    assert allocations.reserved_on(connection, topology_id, tenant=None) == whole


def test_a_sum_shows_no_rounding_error_and_a_single_amount_is_exact(connection):
    topology_id = new_topology(connection)
    for _ in range(10):
        deploy(connection, topology_id, Reserved(servers={"shared": {"cpu": 0.1}}))
    deploy(connection, topology_id, Reserved(servers={"alone": {"cpu": 1 / 3}}))
    assert allocations.reserved_on(connection, topology_id, tenant=None).servers == {
        "shared": {"cpu": 1},
        "alone": {"cpu": 1 / 3},
    }


def test_more_parts_than_one_statement_takes_can_be_asked_for(connection):
    topology_id = new_topology(connection)
    names = [f"s{number}" for number in range(70_000)]
    user = deploy(connection, topology_id, Reserved(servers={names[-1]: {}}))
    assert allocations.users_of(connection, topology_id, servers=names) == {user}

"""Tenants on Postgres, Redis and Celery, with two API processes, one of which is killed."""

import signal
from concurrent.futures import ThreadPoolExecutor

import httpx
from sqlalchemy import update
from standardwebhooks import Webhook

from app.store import database, tables
from app.store.columns import now
from tests.api.deployments.lines import QUICK
from tests.api.tenants.teams import ADMIN, VNFS, Team, chain
from tests.support.receiver import HANG, Receiver


def test_quotas_hold_across_processes_and_a_webhook_outlives_kill_9(processes, new_postgres, redis):
    settings = {"database_url": new_postgres(), "broker_url": redis.url, "api_keys": ADMIN, "threads": 1}
    processes.worker(**settings, concurrency=2)
    plain = processes.serve(**settings)
    sending = processes.serve(**settings, webhook_hosts="127.0.0.1")
    clients = [
        processes.enter_context(httpx.Client(base_url=each.url, trust_env=False, timeout=90))
        for each in (plain, sending)
    ]
    admin, receiver = Team(clients[0], ADMIN), processes.enter_context(Receiver(*[HANG] * 100))
    key = admin.tenant("lab", resources={"cpu": 8}, running_jobs=1).key
    labs, networks = [Team(each, key) for each in clients], [admin.network_for("lab") for _ in clients]
    hook = labs[1].call("POST", "/v1/webhooks", {"url": receiver.url, "types": ["deployment.created"]}, 201)

    def deploy(number):
        plan = {"topology_id": networks[number // 3], "vnfs": VNFS, "requests": [chain("r")], "solver": QUICK}
        return labs[number % 2].post("/v1/deployments", json={"plan": plan}).json()

    with ThreadPoolExecutor(6) as pool:
        answers = list(pool.map(deploy, range(6)))
    assert sorted(each.get("code", "") for each in answers) == [""] * 2 + ["does_not_fit"] * 4

    receiver.next_call()  # one event is on its way, and none has been accepted
    sending.stop(signal.SIGKILL)
    receiver.answers.clear()
    engine = database.connect(settings["database_url"])
    with engine.begin() as connection:  # in place of waiting for the dead process's claim to expire
        assert connection.execute(update(tables.deliveries).values(due_at=now())).rowcount
    engine.dispose()
    processes.serve(**settings, webhook_hosts="127.0.0.1")
    missing = {each["id"] for each in answers if "id" in each}
    while missing:
        missing.discard(Webhook(hook["secret"]).verify(*receiver.next_call())["subject"])
    sent = f"/v1/webhooks/{hook['id']}"
    plain.wait_until(lambda: labs[0].read(sent)["undelivered"] == 0)

"""Webhooks are signed and repeated, and go only where they may."""

import json
from datetime import timedelta

import pytest
from standardwebhooks import Webhook

from app import webhooks
from tests.api.tenants.teams import ADMIN, Team
from tests.support.processes import wait_until
from tests.support.receiver import HANG, Receiver


@pytest.fixture
def admin(api, monkeypatch):
    monkeypatch.setattr(webhooks, "POLL_S", 0.02)
    monkeypatch.setattr(webhooks, "LONGEST_PAUSE_S", 0.05)
    return Team(api, ADMIN)


def subscribe(team, url, **options):
    return team.call("POST", "/v1/webhooks", {"url": url, "types": ["key.created"]}, 201, **options)


def state(team, hook):
    found = team.read(f"/v1/webhooks/{hook['id']}")
    return found["undelivered"], found["last_error"]


def test_an_event_is_signed_and_sent_until_it_is_taken_and_no_redirect_is_followed(admin):
    bank = admin.tenant("bank")
    with Receiver() as elsewhere, Receiver(500, 307, elsewhere=elsewhere.url) as receiver:
        hook, again = (subscribe(bank, receiver.url, headers={"Idempotency-Key": "k"}) for _ in range(2))
        assert (again["secret"], hook["secret"] in str(bank.read("/v1/webhooks"))) == (None, False)
        admin.tenant("shop")
        admin.key_for("bank", "reader")
        calls = [receiver.next_call() for _ in range(3)]
        assert [Webhook(hook["secret"]).verify(*each) for each in calls] == bank.read("/v1/events")["items"][
            :1
        ] * 3
        wait_until(lambda: state(bank, hook) == (0, None))
        assert (receiver.calls.empty(), elsewhere.calls.empty()) == (True, True)
        assert "cookie" not in map(str.lower, calls[-1][1])


def test_a_receiver_that_hangs_delays_no_other(admin, monkeypatch):
    monkeypatch.setattr(webhooks, "TIMEOUT_S", 600)
    with Receiver(HANG) as slow, Receiver() as quick:
        stuck, _ = subscribe(admin, slow.url), subscribe(admin, quick.url)
        for name in "abc":
            admin.tenant(name)
        assert [json.loads(quick.next_call()[0])["tenant"] for _ in range(3)] == [*"abc"]
        assert state(admin, stuck) == (3, None)
        admin.call("DELETE", f"/v1/webhooks/{stuck['id']}", status=204)


def test_a_receiver_that_never_answers_is_given_up_in_the_end(admin, monkeypatch):
    monkeypatch.setattr(webhooks, "TIMEOUT_S", 0.1)
    monkeypatch.setattr(webhooks, "GIVE_UP_AFTER", timedelta(0))
    with Receiver(HANG) as receiver:
        hook = subscribe(admin, receiver.url)
        admin.tenant("bank")
        wait_until(lambda: state(admin, hook) == (0, "no answer came within 0.1 s"))


def test_a_host_that_is_no_longer_listed_is_not_called(admin):
    with Receiver() as receiver:
        hook = subscribe(admin, receiver.url)
        admin.client.app.state.context.settings.webhook_hosts = ["127.0.0.1:1"]
        admin.tenant("bank")
        wait_until(lambda: "no longer listed" in str(state(admin, hook)))
        assert receiver.calls.empty()


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("http://hooks.example/", "not listed"),
        ("http://127.0.0.1.hooks.example:9/", "not listed"),
        ("http://127.0.0.1:8/", "not listed"),
        ("http://127.0.0.1:9@hooks.example/", "no user or password"),
        ("ftp://127.0.0.1:9/", "starts with http"),
        ("127.0.0.1:9", "starts with http"),
    ],
)
def test_only_a_listed_host_is_accepted(start_api, url, cause):
    """No event follows, so nothing is called."""
    api = start_api(webhook_hosts="127.0.0.1:9")
    assert cause in api.faults("/v1/webhooks", {"url": url, "types": ["job.ended"]})["/url"]


def test_by_default_no_host_is(shared_api):
    body = {"url": "http://127.0.0.1:9/", "types": ["job.ended"]}
    assert "CHAINPLACE_WEBHOOK_HOSTS" in shared_api.faults("/v1/webhooks", body)["/url"]

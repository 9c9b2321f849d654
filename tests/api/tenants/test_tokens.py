"""Single sign-on, against a real OpenID provider on loopback."""

from datetime import timedelta
from urllib.parse import parse_qs, urlsplit

import httpx
import jwt
import pytest
from oidc_provider_mock import run_server_in_thread
from pydantic import ValidationError

from app.api.common import tokens
from app.settings import Settings
from tests.api.tenants.teams import ADMIN, Team
from tests.support.processes import free_port, wait_until

AUDIENCE = "chainplace"
MEMBER = {"tenant": "bank", "role": "member"}


def signed_in(port, claims=MEMBER, audience=AUDIENCE):
    """Signs in by the authorization code flow, and returns the ID token."""
    client = {"client_id": audience, "redirect_uri": "http://localhost/back"}
    with httpx.Client(base_url=f"http://localhost:{port}", trust_env=False) as provider:
        provider.put("/users/pipeline", json=claims).raise_for_status()
        query = client | {"response_type": "code", "scope": "openid"}
        location = provider.post("/oauth2/authorize", params=query, data={"sub": "pipeline"}).headers[
            "location"
        ]
        form = client | {
            "grant_type": "authorization_code",
            "code": parse_qs(urlsplit(location).query)["code"][0],
        }
        return provider.post("/oauth2/token", data=form, auth=(audience, "secret")).json()["id_token"]


@pytest.fixture
def port():
    return free_port()


@pytest.fixture
def service(start_api, port, monkeypatch):
    """Starts an API that trusts the provider at `port`, and returns what makes a caller of a token."""
    monkeypatch.setattr(tokens, "FETCH_EVERY_S", 0)

    def start(**settings):
        api = start_api(
            api_keys=ADMIN, oidc_issuer=f"http://localhost:{port}", oidc_audience=AUDIENCE, **settings
        )
        Team(api, ADMIN).tenant("bank")
        return lambda token: Team(api, token)

    return start


def status(caller):
    return caller.request("GET", "/v1/me").status_code


def test_a_token_names_the_tenant_and_the_role(service, port):
    with run_server_in_thread(port):
        holder = service()
        member = holder(signed_in(port))
        assert member.read("/v1/me") == {"actor": "pipeline", "tenant": "bank", "role": "member"}
        assert member.read(f"/v1/topologies/{member.network_for()}")["tenant"] == "bank"
        for role in {}, {"role": "reader"}, {"role": "administrator"}:
            assert holder(signed_in(port, {"tenant": "bank"} | role)).read("/v1/me")["role"] == "reader"
        holder = service(oidc_tenant_claim="https://example.org/team", oidc_role_claim="access.roles")
        claims = {"https://example.org/team": ["bank"], "access": {"roles": ["offline", "member"]}}
        assert holder(signed_in(port, claims)).read("/v1/me")["role"] == "member"


def test_a_token_that_is_not_valid_gets_401_with_the_cause(service, port):
    holder = service()
    with run_server_in_thread(port, access_token_max_age=timedelta(minutes=-1)):
        expired = signed_in(port)
    with run_server_in_thread(port), run_server_in_thread() as other:
        good = signed_in(port)
        claims = jwt.decode(good, options={"verify_signature": False})
        head, _, signature = good.split(".")
        refused = {
            "expired": expired,
            "not signed with a public key": jwt.encode(claims, None, "none"),
            "it is not signed": jwt.encode(claims, "a shared secret of enough length!", "HS256"),
            "Audience": signed_in(port, audience="another"),
            "issuer": signed_in(other.server_port),
            "'shop', which this server does not have": signed_in(port, {"tenant": "shop"}),
            "must name one tenant": signed_in(port, {"tenant": ["bank", "shop"]}),
            "no key of the issuer": f"{head}.{signed_in(port, {'tenant': 'bank'}).split('.')[1]}.{signature}",
            "not valid": "a.b.c",
        }
        for cause, token in refused.items():
            assert cause in holder(token).refused("GET", "/v1/me", status=401, code="unauthorized")["detail"]


def test_keys_rotate_and_an_outage_stops_only_those_not_yet_fetched(service, port, monkeypatch):
    """The provider has a new key each time that it starts."""
    holder = service()
    with run_server_in_thread(port):
        old = holder(signed_in(port))
        assert status(old) == 200
    with run_server_in_thread(port):
        unseen = holder(signed_in(port))
    monkeypatch.setattr(tokens, "KEYS_LIFE_S", 0)
    unseen.refused("GET", "/v1/me", status=503, code="issuer_unavailable")
    assert (status(old), status(holder(ADMIN))) == (200, 200)
    with run_server_in_thread(port):
        wait_until(lambda: status(old) == 401)
        assert status(holder(signed_in(port))) == 200


def test_an_issuer_needs_an_audience_and_makes_callers_show_a_token(start_api, port):
    with pytest.raises(ValidationError, match="set both"):
        Settings(oidc_issuer=f"http://localhost:{port}")
    api = start_api(oidc_issuer=f"http://localhost:{port}", oidc_audience=AUDIENCE)
    api.refused("GET", "/v1/jobs", status=401, code="unauthorized")

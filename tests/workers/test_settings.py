import re
from pathlib import Path

import pytest
from pydantic import ValidationError

from app.settings import Settings


def test_the_manual_lists_exactly_the_settings():
    docs = Path(__file__).parents[2] / "docs/reference"
    manual = (docs / "settings.md").read_text() + (docs / "limits.md").read_text()
    listed = re.findall(r"^\| `CHAINPLACE_(\w+)`", manual, re.MULTILINE)
    assert {name.lower() for name in listed} == {*Settings.model_fields, "cache_dir"}


def test_keys_are_split_at_commas_and_secrets_stay_out_of_the_repr(monkeypatch):
    monkeypatch.setenv("CHAINPLACE_API_KEYS", "hush1, hush2,")
    monkeypatch.setenv("CHAINPLACE_DATABASE_URL", "postgresql://me:hush3@db/chainplace")
    settings = Settings()
    assert [key.get_secret_value() for key in settings.api_keys] == ["hush1", "hush2"]
    assert "hush" not in repr(settings)


@pytest.mark.parametrize(
    ("name", "value"),
    [("API_KEYS", " , "), ("BROKER_URL", "amqp://me:hush@broker"), ("THREADS", "0"), ("LEASE_S", "nan")],
)
def test_a_bad_setting_is_refused_by_name(monkeypatch, name, value):
    monkeypatch.setenv(f"CHAINPLACE_{name}", value)
    with pytest.raises(ValidationError, match=name.lower()) as refusal:
        Settings()
    assert "hush" not in str(refusal.value)

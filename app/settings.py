"""Reads everything that an operator can configure from `CHAINPLACE_*` environment variables."""

import re
from ipaddress import ip_network
from typing import Annotated, Literal
from urllib.parse import urlsplit

from platformdirs import user_data_path
from pydantic import Field, SecretStr, ValidationInfo, field_validator
from pydantic_settings import NoDecode, SettingsConfigDict

from app.limits import Limits

KEY_SETTINGS = ("api_keys", "read_only_api_keys")
_HOST = re.compile(r"([a-z0-9._-]+|\[[0-9a-f:.]+])(:[0-9]{1,5})?")
_PATH_PREFIX = re.compile(r"(/(?!\.+(/|$))[A-Za-z0-9._~-]+)*")


def default_database_url() -> str:
    return f"sqlite:///{user_data_path('chainplace') / 'chainplace.db'}"


class Settings(Limits):
    """The settings of the API and the workers alike. docs/reference/settings.md describes them."""

    # URLs carry passwords, so they are kept out of reprs and validation errors.
    model_config = SettingsConfigDict(
        env_prefix="CHAINPLACE_", env_ignore_empty=True, hide_input_in_errors=True, allow_inf_nan=False
    )

    database_url: str = Field(default_factory=default_database_url, repr=False)
    broker_url: str | None = Field(default=None, repr=False)
    api_keys: Annotated[list[SecretStr], NoDecode] = Field(default_factory=list)
    read_only_api_keys: Annotated[list[SecretStr], NoDecode] = Field(default_factory=list)
    allow_anonymous: bool = False
    oidc_issuer: str | None = Field(default=None, pattern=r"^https?://\S+$")
    oidc_audience: str | None = Field(default=None, validate_default=True)
    oidc_tenant_claim: str = "tenant"
    oidc_role_claim: str = "role"
    webhook_hosts: Annotated[list[str], NoDecode] = Field(default_factory=list)
    path_prefix: str = ""
    trusted_proxies: Annotated[list[str] | None, NoDecode] = None
    keep_alive_s: int = Field(default=75, ge=1)
    shutdown_grace_s: int = Field(default=20, ge=1)
    threads: int | None = Field(default=None, ge=1)
    concurrency: int = Field(default=1, ge=1)
    urgent_concurrency: int = Field(default=3, ge=0)
    lease_s: float = Field(default=15, ge=1, le=3600)
    max_attempts: int = Field(default=3, ge=1)
    job_memory_mb: int = Field(default=4096, ge=1)
    job_deadline_s: float = Field(default=7200, gt=0)
    retention_days: float | None = Field(default=None, gt=0, le=36500)
    event_retention_days: float = Field(default=365, gt=0, le=36500)
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @property
    def needs_credentials(self) -> bool:
        """Whether a caller must show a key or a token."""
        return bool(self.api_keys or self.read_only_api_keys or self.oidc_issuer)

    def may_call(self, host: str, port: int) -> bool:
        """Tells whether a webhook may be sent to a host. An IPv6 address has no brackets here."""
        name = f"[{host}]" if ":" in host else host.lower()
        return name in self.webhook_hosts or f"{name}:{port}" in self.webhook_hosts

    @field_validator("oidc_audience")
    @classmethod
    def _require_both(cls, audience: str | None, info: ValidationInfo) -> str | None:
        if "oidc_issuer" in info.data and bool(audience) != bool(info.data["oidc_issuer"]):
            raise ValueError("set both CHAINPLACE_OIDC_ISSUER and CHAINPLACE_OIDC_AUDIENCE, or neither")
        return audience

    @field_validator("webhook_hosts", mode="before")
    @classmethod
    def _split_hosts(cls, value: object) -> object:
        if not isinstance(value, str):
            return value
        hosts = [each.strip().lower() for each in value.split(",") if each.strip()]
        if wrong := [each for each in hosts if not _HOST.fullmatch(each)]:
            raise ValueError(
                f"{wrong[0]!r} is no host; give names or addresses such as hooks.example.org or [::1]:8080"
            )
        return hosts

    @field_validator(*KEY_SETTINGS, mode="before")
    @classmethod
    def _split_keys(cls, value: object) -> object:
        if not isinstance(value, str):
            return value
        keys = [key.strip() for key in value.split(",") if key.strip()]
        if value and not keys:
            raise ValueError("it is set but holds no key; give keys separated by commas, or unset it")
        return keys

    @field_validator("read_only_api_keys")
    @classmethod
    def _require_other_keys(cls, keys: list[SecretStr], info: ValidationInfo) -> list[SecretStr]:
        if any(key in info.data.get("api_keys", ()) for key in keys):
            raise ValueError("one of its keys is in CHAINPLACE_API_KEYS too, and so could write")
        return keys

    @field_validator("broker_url")
    @classmethod
    def _require_redis(cls, url: str | None) -> str | None:
        if url and urlsplit(url).scheme not in ("redis", "rediss"):
            raise ValueError("the broker is Redis, so the URL must start with redis:// or rediss://")
        try:
            _ = urlsplit(url or "").port
        except ValueError:  # its message may quote a part of the password
            raise ValueError("its port is not a number; percent-encode any / ? # in the password") from None
        return url or None

    @field_validator("path_prefix")
    @classmethod
    def _require_plain_path(cls, prefix: str) -> str:
        prefix = prefix.removesuffix("/")
        if not _PATH_PREFIX.fullmatch(prefix):
            raise ValueError(
                "must be a path such as /chainplace, of letters, digits and ._~- between slashes"
            )
        return prefix

    @field_validator("trusted_proxies", mode="before")
    @classmethod
    def _split_networks(cls, value: object) -> object:
        if not isinstance(value, str):
            return value
        if value.strip() in ("*", "none"):
            return ["*"] if "*" in value else []
        try:
            return [str(ip_network(each.strip())) for each in value.split(",")]
        except ValueError as error:
            advice = "give addresses or networks such as 10.0.0.0/8, separated by commas, or * or none"
            raise ValueError(f"{error}; {advice}") from None

    @field_validator("log_level", mode="before")
    @classmethod
    def _ignore_case(cls, level: object) -> object:
        return level.lower() if isinstance(level, str) else level

"""Defines the limits on the size of what a caller may send. docs/reference/limits.md describes each limit."""

import math
from collections.abc import Iterable, Iterator

from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict

from solvers.validation import FieldError, InputError

MB = 2**20


class LimitError(InputError):
    """The input is well formed, but larger than this server allows."""

    code = "limit_exceeded"


class Limits(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="CHAINPLACE_", env_ignore_empty=True, allow_inf_nan=False)

    max_body_mb: float = Field(default=64, gt=0)
    max_body_pause_s: float = Field(default=30, gt=0)
    max_json_depth: int = Field(default=32, ge=8, le=200)
    max_json_values: int = Field(default=10_000_000, ge=1)
    max_nodes: int = Field(default=10_000, ge=1)
    max_servers: int = Field(default=100_000, ge=1)
    max_links: int = Field(default=200_000, ge=1)
    max_vnfs: int = Field(default=10_000, ge=1)
    max_requests: int = Field(default=200_000, ge=1)
    max_chain_length: int = Field(default=100, ge=1)
    max_virtual_links: int = Field(default=1000, ge=1)
    max_fabric_servers: int = Field(default=300_000, ge=1)
    max_vms: int = Field(default=1000, ge=1)
    max_table_mb: float = Field(default=1000, gt=0)
    max_population_size: int = Field(default=2000, ge=100)
    max_time_limit_s: float = Field(default=3600, ge=10)
    max_queued_jobs: int = Field(default=1000, ge=1)

    def excess(self, limit: str, amount: float, what: str, pointer: str) -> Iterator[FieldError]:
        """Yields an error at `pointer` if `amount` exceeds the setting named `limit`.

        `what` names the things counted.
        """
        if amount > getattr(self, limit):
            yield FieldError(pointer, f"{amount:,.10g} {what}, but {self.describe(limit)}")

    def describe(self, limit: str) -> str:
        return f"this server's limit is {getattr(self, limit):,.10g} (CHAINPLACE_{limit.upper()})"


def refuse_excess(excess: Iterable[FieldError]) -> None:
    """Raises LimitError if `excess` holds any errors."""
    refusal = LimitError(excess)
    if refusal.errors:
        raise refusal


def refuse_large_tables(table_bytes: int, limits: Limits) -> None:
    table_mb = math.ceil(table_bytes / MB)
    refuse_excess(limits.excess("max_table_mb", table_mb, "MB of solver tables for each thread", ""))

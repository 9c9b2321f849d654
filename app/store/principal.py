"""Says on whose behalf a database connection is used."""

from dataclasses import dataclass

from sqlalchemy import Connection, Engine


@dataclass(frozen=True)
class Principal:
    """The caller of the API. One without a `tenant` sees the things of all tenants."""

    actor: str
    """The name under which events and the request log show the caller."""
    tenant: str | None = None
    may_write: bool = True

    def sees(self, owner: str | None) -> bool:
        return self.tenant in (None, owner)


SERVICE = Principal("chainplace")
"""The principal of workers, and of all else that no caller has asked for."""


def acting_for(engine: Engine, principal: Principal) -> Engine:
    """Returns an engine that shares the pool of `engine`, and whose connections carry the principal."""
    return engine.execution_options(principal=principal)


def principal_of(connection: Connection) -> Principal:
    principal: Principal = connection.get_execution_options().get("principal", SERVICE)
    return principal

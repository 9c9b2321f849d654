"""Queries on the numbers that the OpenFlow exports of a topology have given out."""

from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Row, delete, insert, select

from app.store.columns import now
from app.store.tables import deployments, switch_numbers

OF_LINKS = ""
"""The `deployment_id` of the row with the links' ports. Every change to a topology's rows renews this row."""


def rows_on(connection: Connection, topology_id: str) -> Sequence[Row[Any]]:
    """Reads a topology's rows, oldest first, with their tenants and whether their lineages and deployments exist."""
    of_lineage = deployments.c.lineage_id == switch_numbers.c.lineage_id
    tenant = select(deployments.c.tenant).where(of_lineage).limit(1).scalar_subquery().label("tenant")
    is_running = select(deployments.c.id).where(of_lineage).exists()
    is_deployed = select(deployments.c.id).where(deployments.c.id == switch_numbers.c.deployment_id).exists()
    query: Any = select(
        switch_numbers, tenant, is_running.label("is_running"), is_deployed.label("is_deployed")
    )
    query = query.where(switch_numbers.c.topology_id == topology_id).order_by(switch_numbers.c.created_at)
    return connection.execute(query).all()


def last_change(connection: Connection, topology_id: str) -> datetime | None:
    which = switch_numbers.c.topology_id == topology_id, switch_numbers.c.deployment_id == OF_LINKS
    changed_at: datetime | None = connection.scalar(select(switch_numbers.c.created_at).where(*which))
    return changed_at


def save(
    connection: Connection, deployment: Row[Any], content: str, link_ports: str, outdated: Collection[str]
) -> None:
    """Stores the numbers of a deployment and of its topology's links, and deletes those of `outdated` deployments."""
    topology = {"topology_id": deployment.topology_id}
    for name in OF_LINKS, deployment.id, *outdated:
        connection.execute(delete(switch_numbers).filter_by(**topology, deployment_id=name))
    own = {
        "deployment_id": deployment.id,
        "lineage_id": deployment.lineage_id,
        "created_at": deployment.created_at,
    }
    of_links = {"deployment_id": OF_LINKS, "lineage_id": "", "created_at": now(), "content": link_ports}
    connection.execute(insert(switch_numbers), [topology | own | {"content": content}, topology | of_links])

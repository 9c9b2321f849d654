"""Lines of re-plans. Each has one active deployment, perhaps a pending one, and the ids of those that it replaced."""

from sqlalchemy import Connection, delete, insert, select, update

from app.store.tables import DeploymentStatus, deployments, former_deployments


def lineage_of(connection: Connection, deployment_id: str) -> str | None:
    """Also of a deployment that was replaced, for as long as its lineage lasts."""
    for table in deployments, former_deployments:
        if found := connection.scalar(select(table.c.lineage_id).where(table.c.id == deployment_id)):
            return str(found)
    return None


def member(connection: Connection, lineage_id: str, status: DeploymentStatus) -> str | None:
    which = (deployments.c.lineage_id == lineage_id) & (deployments.c.status == status)
    found: str | None = connection.scalar(select(deployments.c.id).where(which))
    return found


def successor_of(connection: Connection, deployment_id: str) -> str | None:
    """The active deployment that has taken its place, after however many re-plans."""
    lineage = select(former_deployments.c.lineage_id).where(former_deployments.c.id == deployment_id)
    which = (deployments.c.lineage_id == lineage.scalar_subquery()) & (deployments.c.status == "active")
    found: str | None = connection.scalar(select(deployments.c.id).where(which))
    return found


def retire(connection: Connection, deployment_id: str, lineage_id: str) -> None:
    """The caller has locked the deployment, and gives it a successor in the same transaction."""
    connection.execute(delete(deployments).where(deployments.c.id == deployment_id))
    connection.execute(insert(former_deployments).values(id=deployment_id, lineage_id=lineage_id))


def activate(connection: Connection, deployment_id: str) -> None:
    values = {"status": "active", "claim": deployments.c.final_claim, "final_claim": None}
    connection.execute(update(deployments).where(deployments.c.id == deployment_id).values(values))


def forget(connection: Connection, lineage_id: str) -> None:
    connection.execute(delete(former_deployments).where(former_deployments.c.lineage_id == lineage_id))

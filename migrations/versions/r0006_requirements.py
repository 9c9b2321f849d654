"""The requirements of deployed jobs, apart from their copies of the topology, and the parts that work again."""

from typing import Any

import sqlalchemy as sa
from alembic import op
from pydantic_core import from_json, to_json

revision = "0006"
down_revision = "0005"

_LEFT_OUT = ("topology", "reserved", "previous")
_DEPLOYED_JOBS = sa.text(
    "SELECT id, topology_id, topology_revision FROM jobs WHERE id IN (SELECT job_id FROM deployments)"
)
_PROBLEM = sa.text("SELECT content FROM job_problems WHERE job_id = :id")
_TOPOLOGIES = sa.table(
    "topologies",
    sa.column("id"),
    sa.column("revision"),
    sa.column("unavailable", sa.JSON),
    sa.column("restored", sa.JSON),
)


def upgrade() -> None:
    op.add_column("topologies", sa.Column("restored", sa.JSON))
    requirements = op.create_table(
        "job_requirements",
        sa.Column("job_id", sa.String(40)),
        sa.Column("content", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("job_id", name="pk_job_requirements"),
        sa.ForeignKeyConstraint(
            ["job_id"], ["jobs.id"], name="fk_job_requirements_job_id", ondelete="CASCADE"
        ),
    )
    connection = op.get_bind()
    networks = {row.id: row for row in connection.execute(sa.select(_TOPOLOGIES))}
    restored: dict[str, dict[str, dict[str, int]]] = {}
    for job in connection.execute(_DEPLOYED_JOBS).all():
        # The problems are read one at a time, as together they may be gigabytes.
        problem = from_json(connection.scalar(_PROBLEM, {"id": job.id}) or "null")
        if problem is None:
            continue
        kept = {name: value for name, value in problem.items() if name not in _LEFT_OUT}
        connection.execute(sa.insert(requirements), {"job_id": job.id, "content": to_json(kept).decode()})
        # Nothing is down at revision 1, so all that such a job lists is its own.
        if 1 < (job.topology_revision or 1) < networks[job.topology_id].revision:
            _note_restored(restored.setdefault(job.topology_id, {}), problem, networks[job.topology_id])
    for topology_id, parts in restored.items():
        connection.execute(
            sa.update(_TOPOLOGIES).where(_TOPOLOGIES.c.id == topology_id).values(restored=parts)
        )


def _note_restored(restored: dict[str, dict[str, int]], problem: dict[str, Any], network: Any) -> None:
    """No record tells which parts the job named itself, so the topology's present list decides."""
    for name, listed in problem.get("unavailable", {}).items():
        working = set(listed).difference((network.unavailable or {}).get(name, ()))
        restored.setdefault(name, {}).update(dict.fromkeys(working, network.revision))

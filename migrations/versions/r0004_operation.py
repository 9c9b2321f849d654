"""Priorities, revisions of topologies, pending deployments, and what deploying in one call keeps."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

_ID = sa.String(40)
_ANCESTORS = """
INSERT INTO former_deployments (id, lineage_id)
SELECT ancestor, MIN(lineage_id) FROM (
    SELECT replaces AS ancestor, lineage_id FROM deployments WHERE replaces IS NOT NULL
    UNION SELECT lineage_id, lineage_id FROM deployments WHERE lineage_id <> id
) AS known GROUP BY ancestor
"""


def upgrade() -> None:
    op.add_column("topologies", sa.Column("revision", sa.Integer, nullable=False, server_default="1"))
    op.add_column("topologies", sa.Column("unavailable", sa.JSON))
    op.add_column("jobs", sa.Column("priority", sa.Integer, nullable=False, server_default="1"))
    op.add_column("jobs", sa.Column("topology_revision", sa.Integer))
    op.add_column("jobs", sa.Column("call_state", sa.String(20)))
    op.create_index("ix_jobs_topology_id_call_state", "jobs", ["topology_id", "call_state"])
    op.add_column("deployments", sa.Column("status", sa.String(20), nullable=False, server_default="active"))
    op.add_column("deployments", sa.Column("final_claim", sa.Text))
    op.create_index("ix_deployments_lineage_id_status", "deployments", ["lineage_id", "status"], unique=True)
    op.create_table(
        "job_excerpts",
        sa.Column("job_id", _ID),
        sa.Column("content", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("job_id", name="pk_job_excerpts"),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], name="fk_job_excerpts_job_id", ondelete="CASCADE"),
    )
    op.create_table(
        "former_deployments",
        sa.Column("id", _ID),
        sa.Column("lineage_id", _ID, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_former_deployments"),
    )
    op.create_index("ix_former_deployments_lineage_id", "former_deployments", ["lineage_id"])
    op.execute(_ANCESTORS)
    op.create_table(
        "turns",
        sa.Column("ticket", sa.BigInteger().with_variant(sa.Integer, "sqlite")),
        sa.Column("queue", _ID, nullable=False),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("ticket", name="pk_turns"),
        sqlite_autoincrement=True,
    )

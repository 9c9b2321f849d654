"""Rebalancings and their steps."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"

_ID = sa.String(40)


def upgrade() -> None:
    op.create_table(
        "rebalancings",
        sa.Column("id", _ID),
        sa.Column("topology_id", _ID, nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("drain", sa.JSON),
        sa.Column("outcome", sa.JSON),
        sa.Column("step_count", sa.Integer),
        sa.Column("steps_done", sa.Integer, nullable=False, server_default="0"),
        sa.Column("pending_id", _ID),
        sa.Column("stale_detail", sa.Text),
        sa.PrimaryKeyConstraint("id", name="pk_rebalancings"),
        sa.ForeignKeyConstraint(["id"], ["jobs.id"], name="fk_rebalancings_id", ondelete="CASCADE"),
        sa.ForeignKeyConstraint(
            ["topology_id"], ["topologies.id"], name="fk_rebalancings_topology_id", ondelete="CASCADE"
        ),
    )
    op.create_index("ix_rebalancings_topology_id", "rebalancings", ["topology_id"])
    op.create_table(
        "rebalancing_steps",
        sa.Column("rebalancing_id", _ID),
        sa.Column("position", sa.Integer),
        sa.Column("content", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("rebalancing_id", "position", name="pk_rebalancing_steps"),
        sa.ForeignKeyConstraint(
            ["rebalancing_id"],
            ["rebalancings.id"],
            name="fk_rebalancing_steps_rebalancing_id",
            ondelete="CASCADE",
        ),
    )

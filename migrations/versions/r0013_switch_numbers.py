"""The numbers that OpenFlow exports have given out."""

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"

_ID = sa.String(40)


def upgrade() -> None:
    op.create_table(
        "switch_numbers",
        sa.Column("topology_id", _ID),
        sa.Column("deployment_id", _ID),
        sa.Column("lineage_id", _ID, nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("content", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("topology_id", "deployment_id", name="pk_switch_numbers"),
        sa.ForeignKeyConstraint(
            ["topology_id"], ["topologies.id"], name="fk_switch_numbers_topology_id", ondelete="CASCADE"
        ),
    )

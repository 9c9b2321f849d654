"""More of what a job, its solutions and its deployments say of themselves."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("jobs", sa.Column("progress_compiling", sa.JSON))
    op.add_column("jobs", sa.Column("warnings", sa.JSON))
    op.add_column("solutions", sa.Column("throughput", sa.Double))
    op.add_column("deployments", sa.Column("shared_costs", sa.JSON))

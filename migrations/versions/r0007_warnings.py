"""The warnings that a deployment was made with. Earlier deployments and keys have none."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("deployments", sa.Column("warnings", sa.JSON))
    op.add_column("idempotency_keys", sa.Column("warnings", sa.JSON))

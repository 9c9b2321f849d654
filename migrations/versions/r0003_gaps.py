"""What a search has proved of weighted sums, and what that says of a selection."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("fronts", sa.Column("weighted_bounds", sa.JSON))
    op.add_column("selections", sa.Column("gap", sa.Double))

"""The warnings of imports, the notes and originals of jobs, and the job that each replaced deployment came from."""

import sqlalchemy as sa
from alembic import op

revision = "0014"
down_revision = "0013"


def upgrade() -> None:
    for table in "topologies", "request_sets":
        op.add_column(table, sa.Column("warnings", sa.JSON(none_as_null=True)))
    op.add_column("jobs", sa.Column("notes", sa.JSON(none_as_null=True)))
    op.add_column("jobs", sa.Column("original_id", sa.String(40)))
    op.create_index("ix_jobs_original_id", "jobs", ["original_id"])
    op.add_column("former_deployments", sa.Column("job_id", sa.String(40)))
    op.create_index("ix_former_deployments_job_id", "former_deployments", ["job_id"])

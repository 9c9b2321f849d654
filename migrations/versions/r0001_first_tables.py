"""Stored inputs, jobs, fronts, selections, deployments, idempotency keys and workers."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

ID = sa.String(40)
TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    for name in ("topologies", "catalogs", "request_sets"):
        _create_documents(name)
    _create_jobs()
    _create_results()
    _create_deployments()
    op.create_table(
        "idempotency_keys",
        sa.Column("path", sa.String(255)),
        sa.Column("key", sa.String(255)),
        sa.Column("fingerprint", sa.String(64), nullable=False),
        sa.Column("resource_id", ID, nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        sa.PrimaryKeyConstraint("path", "key", name="pk_idempotency_keys"),
    )
    op.create_table(
        "workers",
        sa.Column("id", sa.String(255)),
        sa.Column("seen_at", TIME, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_workers"),
    )


def _create_documents(name: str) -> None:
    op.create_table(
        name,
        sa.Column("id", ID),
        sa.Column("created_at", TIME, nullable=False),
        sa.Column("summary", sa.JSON, nullable=False),
        sa.Column("content", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("id", name=f"pk_{name}"),
    )
    op.create_index(f"ix_{name}_created_at_id", name, ["created_at", "id"])


def _create_jobs() -> None:
    op.create_table(
        "jobs",
        sa.Column("id", ID),
        sa.Column("kind", sa.String(40), nullable=False),
        sa.Column("status", sa.String(20), nullable=False),
        sa.Column("solver", sa.JSON, nullable=False),
        sa.Column("topology_id", ID),
        sa.Column("replaces", ID),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("lease_expires_at", TIME),
        sa.Column("last_rung_at", TIME),
        sa.Column("cancel_requested", sa.Boolean, nullable=False),
        sa.Column("progress_fraction", sa.Double, nullable=False),
        sa.Column("progress_evaluations", sa.BigInteger, nullable=False),
        sa.Column("progress_front_size", sa.Integer, nullable=False),
        sa.Column("stop_reason", sa.String(40)),
        sa.Column("optimality", sa.JSON),
        sa.Column("error", sa.JSON),
        sa.Column("created_at", TIME, nullable=False),
        sa.Column("started_at", TIME),
        sa.Column("finished_at", TIME),
        sa.PrimaryKeyConstraint("id", name="pk_jobs"),
    )
    op.create_index("ix_jobs_created_at_id", "jobs", ["created_at", "id"])
    op.create_index("ix_jobs_status_created_at_id", "jobs", ["status", "created_at", "id"])
    op.create_table(
        "job_problems",
        _job_id("job_problems", "jobs.id"),
        sa.Column("content", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("job_id", name="pk_job_problems"),
    )


def _create_results() -> None:
    op.create_table(
        "fronts",
        _job_id("fronts", "jobs.id"),
        sa.Column("objectives", sa.JSON, nullable=False),
        sa.Column("bounds", sa.JSON, nullable=False),
        sa.PrimaryKeyConstraint("job_id", name="pk_fronts"),
    )
    op.create_table(
        "solutions",
        _job_id("solutions", "fronts.job_id"),
        sa.Column("id", ID),
        sa.Column("position", sa.Integer, nullable=False),
        sa.Column("objective_values", sa.JSON, nullable=False),
        sa.Column("encoded", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("job_id", "id", name="pk_solutions"),
    )
    op.create_table(
        "selections",
        sa.Column("id", ID),
        _job_id("selections", "jobs.id"),
        sa.Column("solution_id", ID, nullable=False),
        sa.Column("preferences", sa.JSON, nullable=False),
        sa.Column("ranking", sa.JSON, nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_selections"),
    )
    op.create_index("ix_selections_job_id", "selections", ["job_id"])


def _create_deployments() -> None:
    op.create_table(
        "deployments",
        sa.Column("id", ID),
        sa.Column("topology_id", ID, nullable=False),
        sa.Column("job_id", ID, nullable=False),
        sa.Column("selection_id", ID, nullable=False),
        sa.Column("replaces", ID),
        sa.Column("lineage_id", ID, nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        sa.Column("claim", sa.Text, nullable=False),
        sa.Column("content", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_deployments"),
        sa.ForeignKeyConstraint(["topology_id"], ["topologies.id"], name="fk_deployments_topology_id"),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], name="fk_deployments_job_id"),
    )
    op.create_index("ix_deployments_topology_id", "deployments", ["topology_id"])
    op.create_index("ix_deployments_job_id", "deployments", ["job_id"])
    op.create_index("ix_deployments_created_at_id", "deployments", ["created_at", "id"])


def _job_id(table: str, parent: str) -> sa.Column[str]:
    reference = sa.ForeignKey(parent, name=f"fk_{table}_job_id", ondelete="CASCADE")
    return sa.Column("job_id", ID, reference, nullable=False)

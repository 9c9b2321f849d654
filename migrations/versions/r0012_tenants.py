"""Tenants with their keys and quotas, events, and webhooks. What was stored before belongs to no tenant."""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"

_ID = sa.String(40)
_TENANT = sa.String(63)
_TIME = sa.DateTime(timezone=True)
_SERIAL = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def _reference(
    table: str, column: str, target: str, ondelete: str | None = "CASCADE"
) -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint([column], [target], name=f"fk_{table}_{column}", ondelete=ondelete)


def _index(table: str, *columns: str) -> None:
    op.create_index(f"ix_{table}_{'_'.join(columns)}", table, list(columns))


def upgrade() -> None:
    _add_tenants()
    _add_owners()
    _add_events()


def _add_tenants() -> None:
    op.create_table(
        "tenants",
        sa.Column("id", _TENANT),
        sa.Column("created_at", _TIME, nullable=False),
        sa.Column("quota", sa.JSON, nullable=False),
        sa.Column("first_event", sa.BigInteger, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_tenants"),
    )
    op.create_table(
        "api_keys",
        sa.Column("id", _ID),
        sa.Column("tenant", _TENANT, nullable=False),
        sa.Column("created_at", _TIME, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("role", sa.String(20), nullable=False),
        sa.Column("digest", sa.String(64), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_api_keys"),
        sa.UniqueConstraint("digest", name="uq_api_keys_digest"),
        _reference("api_keys", "tenant", "tenants.id"),
    )
    op.create_table(
        "topology_shares",
        sa.Column("topology_id", _ID),
        sa.Column("tenant", _TENANT),
        sa.PrimaryKeyConstraint("topology_id", "tenant", name="pk_topology_shares"),
        _reference("topology_shares", "topology_id", "topologies.id"),
        _reference("topology_shares", "tenant", "tenants.id"),
    )
    op.create_table(
        "quota_allocations",
        sa.Column("deployment_id", _ID),
        sa.Column("is_held", sa.Boolean),
        sa.Column("resource", sa.Text),
        sa.Column("tenant", _TENANT, nullable=False),
        sa.Column("amount", sa.Double, nullable=False),
        sa.PrimaryKeyConstraint("deployment_id", "is_held", "resource", name="pk_quota_allocations"),
        _reference("quota_allocations", "deployment_id", "deployments.id"),
    )
    for table in "api_keys", "topology_shares", "quota_allocations":
        _index(table, "tenant")


def _add_owners() -> None:
    for table in "topologies", "catalogs", "request_sets", "jobs", "deployments":
        # Alembic would copy the whole table to give it a foreign key on SQLite.
        op.execute(
            f"ALTER TABLE {table} ADD COLUMN tenant VARCHAR(63) CONSTRAINT fk_{table}_tenant REFERENCES tenants (id)"
        )
        _index(table, "tenant", "created_at", "id")
    op.add_column("deployments", sa.Column("name", sa.Text))
    op.add_column("jobs", sa.Column("is_failover", sa.Boolean))
    _index("jobs", "tenant", "status")
    _index("jobs", "tenant", "priority", "started_at")


def _add_events() -> None:
    op.create_table(
        "events",
        sa.Column("serial", _SERIAL),
        sa.Column("position", sa.BigInteger),
        sa.Column("id", _ID, nullable=False),
        sa.Column("time", _TIME, nullable=False),
        sa.Column("type", sa.String(40), nullable=False),
        sa.Column("subject", _TENANT, nullable=False),
        sa.Column("tenant", _TENANT),
        sa.Column("actor", sa.Text, nullable=False),
        sa.Column("details", sa.JSON, nullable=False),
        sa.PrimaryKeyConstraint("serial", name="pk_events"),
        sa.UniqueConstraint("id", name="uq_events_id"),
        sqlite_autoincrement=True,
    )
    _index("events", "position")
    _index("events", "tenant", "position")
    unnumbered = sa.text("position IS NULL")
    op.create_index(
        "ix_events_unnumbered", "events", ["serial"], postgresql_where=unnumbered, sqlite_where=unnumbered
    )
    counter = op.create_table("event_counter", sa.Column("last_position", sa.BigInteger, nullable=False))
    op.bulk_insert(counter, [{"last_position": 0}])
    op.create_table(
        "webhooks",
        sa.Column("id", _ID),
        sa.Column("tenant", _TENANT),
        sa.Column("created_at", _TIME, nullable=False),
        sa.Column("url", sa.Text, nullable=False),
        sa.Column("types", sa.JSON, nullable=False),
        sa.Column("secret", sa.Text, nullable=False),
        sa.Column("last_error", sa.Text),
        sa.PrimaryKeyConstraint("id", name="pk_webhooks"),
        _reference("webhooks", "tenant", "tenants.id", None),
    )
    _index("webhooks", "tenant")
    op.create_table(
        "deliveries",
        sa.Column("event", _SERIAL),
        sa.Column("webhook_id", _ID),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("due_at", _TIME, nullable=False),
        sa.PrimaryKeyConstraint("event", "webhook_id", name="pk_deliveries"),
        _reference("deliveries", "event", "events.serial", None),
        _reference("deliveries", "webhook_id", "webhooks.id"),
    )
    _index("deliveries", "webhook_id", "due_at", "event")

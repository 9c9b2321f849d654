"""Moves what each deployment holds from JSON text into rows of the table `allocations`."""

from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa
from alembic import op
from pydantic_core import from_json

revision = "0008"
down_revision = "0007"

_ID = sa.String(40)
_PLACE = ("server", "link", "source", "resource")
_CLAIMS = sa.text("SELECT topology_id, claim, final_claim FROM deployments WHERE id = :id")


def upgrade() -> None:
    allocations = op.create_table(
        "allocations",
        sa.Column("deployment_id", _ID),
        sa.Column("is_held", sa.Boolean),
        sa.Column("position", sa.Integer),
        sa.Column("topology_id", _ID, nullable=False),
        *(sa.Column(name, sa.Text) for name in _PLACE),
        sa.Column("amount", sa.Double, nullable=False),
        sa.PrimaryKeyConstraint("deployment_id", "is_held", "position", name="pk_allocations"),
        sa.ForeignKeyConstraint(
            ["deployment_id"], ["deployments.id"], name="fk_allocations_deployment_id", ondelete="CASCADE"
        ),
    )
    connection = op.get_bind()
    for deployment_id in connection.scalars(sa.text("SELECT id FROM deployments")).all():
        stored = connection.execute(_CLAIMS, {"id": deployment_id}).one()
        owner = {"deployment_id": deployment_id, "topology_id": stored.topology_id}
        rows = [
            dict(zip((*_PLACE, "amount"), amount, strict=True), **owner, is_held=is_held, position=position)
            for is_held, claim in ((True, stored.claim), (False, stored.final_claim))
            for position, amount in enumerate(_amounts(from_json(claim or "{}")))
        ]
        if rows:
            connection.execute(sa.insert(allocations), rows)
    op.create_index(
        "ix_allocations_usage", "allocations", ["topology_id", *_PLACE, "is_held", "amount", "deployment_id"]
    )
    op.drop_column("deployments", "claim")
    op.drop_column("deployments", "final_claim")


def _amounts(claim: dict[str, Any]) -> Iterator[tuple[Any, ...]]:
    for server, resources in claim.get("servers", {}).items():
        for resource, amount in resources.items() or [(None, 0.0)]:
            yield server, None, None, resource, amount
    for channel in claim.get("channels", ()):
        yield None, channel["link"], channel.get("source"), None, channel["mbps"]

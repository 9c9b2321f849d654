"""Defines all tables. A change here needs a migration, and a test checks that the two agree."""

from typing import Any, Literal, get_args

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    String,
    Table,
    Text,
    text,
)

from app.store.columns import ID, NULLABLE_JSON, SERIAL, TENANT_ID, UtcTime

JobStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]
JOB_STATUSES: tuple[JobStatus, ...] = get_args(JobStatus)
FINAL_STATUSES: tuple[JobStatus, ...] = ("succeeded", "failed", "cancelled")
DeploymentStatus = Literal["active", "pending"]
REBALANCING = "rebalancing"  # the kind of a rebalancing's job
PRIORITIES = ("low", "normal", "urgent")  # each is stored as its index

# SQLite's migrations can only alter constraints that have names.
metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
    }
)


tenants = Table(
    "tenants",
    metadata,
    Column("id", TENANT_ID, primary_key=True),
    Column("created_at", UtcTime, nullable=False),
    Column("quota", JSON, nullable=False),
    Column(
        "first_event", BigInteger, nullable=False
    ),  # earlier events are those of a deleted tenant with this id
)


def _owner(ondelete: str | None = None, **options: Any) -> Column[str]:
    """Returns the column that names a row's tenant. It is null for what belongs to the administrators."""
    return Column("tenant", TENANT_ID, ForeignKey("tenants.id", ondelete=ondelete), **options)


api_keys = Table(
    "api_keys",
    metadata,
    Column("id", ID, primary_key=True),
    _owner("CASCADE", nullable=False, index=True),
    Column("created_at", UtcTime, nullable=False),
    Column("name", Text, nullable=False),
    Column("role", String(20), nullable=False),
    Column("digest", String(64), nullable=False, unique=True),  # SHA-256, which is enough for a random key
)


def _document_table(name: str, *columns: Column[Any]) -> Table:
    return Table(
        name,
        metadata,
        Column("id", ID, primary_key=True),
        Column("created_at", UtcTime, nullable=False),
        Column("summary", JSON, nullable=False),  # what a list shows, so that it reads no content
        Column("content", Text, nullable=False),
        *columns,
        _owner(),
        Index(None, "created_at", "id"),
        Index(None, "tenant", "created_at", "id"),
    )


topologies = _document_table(
    "topologies",
    Column("revision", Integer, nullable=False, server_default="1"),
    Column("unavailable", NULLABLE_JSON),
    Column("restored", NULLABLE_JSON),  # by list and id: the last revision that took a part off `unavailable`
    Column("warnings", NULLABLE_JSON),  # what its import assumed
)
catalogs = _document_table("catalogs")
request_sets = _document_table("request_sets", Column("warnings", NULLABLE_JSON))

topology_shares = Table(
    "topology_shares",
    metadata,
    Column("topology_id", ID, ForeignKey("topologies.id", ondelete="CASCADE"), primary_key=True),
    _owner("CASCADE", primary_key=True, index=True),
)

jobs = Table(
    "jobs",
    metadata,
    Column("id", ID, primary_key=True),
    Column("kind", String(40), nullable=False),
    Column("status", String(20), nullable=False),
    Column("solver", JSON, nullable=False),
    Column("topology_id", ID),  # no foreign keys, as a job outlives what it was planned on
    Column("replaces", ID),
    Column("attempts", Integer, nullable=False, default=0),
    Column("lease_expires_at", UtcTime),
    Column("last_rung_at", UtcTime),  # when the broker was last notified of the job
    Column("cancel_requested", Boolean, nullable=False, default=False),
    Column("progress_fraction", Double, nullable=False, default=0.0),
    Column("progress_evaluations", BigInteger, nullable=False, default=0),
    Column("progress_front_size", Integer, nullable=False, default=0),
    Column("progress_compiling", NULLABLE_JSON),  # {"done", "total"}, while the job waits for kernels
    Column("stop_reason", String(40)),
    Column("optimality", NULLABLE_JSON),  # the fields of Optimality, from an exact search
    Column("error", NULLABLE_JSON),  # {"code", "detail"}
    Column("warnings", NULLABLE_JSON),  # [{"code", "detail"}]
    Column("created_at", UtcTime, nullable=False),
    Column("started_at", UtcTime),
    Column("finished_at", UtcTime),
    Column("priority", Integer, nullable=False, server_default="1"),
    Column("topology_revision", Integer),  # null where an earlier release stored the job
    Column("call_state", String(20)),  # for the job of a call that deploys: `open`, and then `over`
    Column("name", Text),
    Column("size", NULLABLE_JSON),  # such as {"nodes": 14}
    _owner(),
    Column("is_failover", Boolean),  # true for a tenant's job that its quota does not hold back
    Column("notes", NULLABLE_JSON),  # the caller's sentences
    Column("original_id", ID, index=True),  # for a variant or a re-plan: the first job of its workload
    Index(None, "tenant", "created_at", "id"),
    Index(None, "tenant", "status"),
    Index(None, "tenant", "priority", "started_at"),
    Index(None, "topology_id", "call_state"),
    Index(None, "created_at", "id"),
    Index(None, "status", "created_at", "id"),
)

# A problem is kept apart from `jobs`, whose rows are polled and updated many times a second.
job_problems = Table(
    "job_problems",
    metadata,
    Column("job_id", ID, ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    Column("content", Text, nullable=False),
)

# A deployable job's problem without `topology`, `reserved` and `previous`, which are most of its size.
job_requirements = Table(
    "job_requirements",
    metadata,
    Column("job_id", ID, ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    Column("content", Text, nullable=False),
)

# What a worker searches in place of the whole problem: {"problem", "scales", ...}
job_excerpts = Table(
    "job_excerpts",
    metadata,
    Column("job_id", ID, ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    Column("content", Text, nullable=False),
)

fronts = Table(
    "fronts",
    metadata,
    Column("job_id", ID, ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    Column("objectives", JSON, nullable=False),  # [{"name", "sense", "unit", "description"}]
    Column("bounds", JSON, nullable=False),  # {name: bound}, for the objectives that have one
    Column("weighted_bounds", JSON),  # [{"weights", "least"}]; null where an earlier release stored the front
)

solutions = Table(
    "solutions",
    metadata,
    Column("job_id", ID, ForeignKey("fronts.job_id", ondelete="CASCADE"), primary_key=True),
    Column("id", ID, primary_key=True),
    Column("position", Integer, nullable=False),
    Column("objective_values", JSON, nullable=False),  # in the order of the front's objectives
    Column("encoded", LargeBinary, nullable=False),
    Column("throughput", Double),  # null where an earlier release stored the front
)

selections = Table(
    "selections",
    metadata,
    Column("id", ID, primary_key=True),
    Column("job_id", ID, ForeignKey("jobs.id", ondelete="CASCADE"), nullable=False, index=True),
    Column("solution_id", ID, nullable=False),
    Column("preferences", JSON, nullable=False),  # with the weights as they were applied
    Column("ranking", JSON, nullable=False),  # [{"solution_id", "score"}], best first
    Column("created_at", UtcTime, nullable=False),
    Column("gap", Double),
)

# Its foreign keys don't cascade: they keep the topology and the job from being deleted.
deployments = Table(
    "deployments",
    metadata,
    Column("id", ID, primary_key=True),
    Column("topology_id", ID, ForeignKey("topologies.id"), nullable=False, index=True),
    Column("job_id", ID, ForeignKey("jobs.id"), nullable=False, index=True),
    Column("selection_id", ID, nullable=False),
    Column("replaces", ID),
    Column("lineage_id", ID, nullable=False),  # the first deployment in its line of re-plans
    Column("created_at", UtcTime, nullable=False),
    Column("content", Text, nullable=False),  # {"placement", "changes"}
    Column("shared_costs", NULLABLE_JSON),  # the fixed costs that its plan left to others, if any
    Column("status", String(20), nullable=False, server_default="active"),
    Column("warnings", NULLABLE_JSON),  # [{"code", "detail"}], as it was made
    _owner(),
    Column("name", Text),
    Index(None, "tenant", "created_at", "id"),
    Index(None, "created_at", "id"),
    Index(None, "lineage_id", "status", unique=True),
)

allocations = Table(
    "allocations",
    metadata,
    Column("deployment_id", ID, ForeignKey("deployments.id", ondelete="CASCADE"), primary_key=True),
    Column("is_held", Boolean, primary_key=True),  # false for what a pending deployment will reserve
    Column("position", Integer, primary_key=True),
    Column("topology_id", ID, nullable=False),
    Column("server", Text),  # a row has either a server or a link
    Column("link", Text),
    Column("source", Text),  # the node that the traffic leaves, on a full-duplex link
    Column("resource", Text),  # null for a link, and for the traffic that enters a server
    Column("amount", Double, nullable=False),  # in Mbps where there is no resource
    Column("cell", Integer),  # the index of a NUMA cell; null for the whole server
    # The index has every column that a sum of usage needs, so the table itself is not read.
    Index(
        "ix_allocations_usage",
        *(
            "topology_id",
            "server",
            "link",
            "source",
            "resource",
            "cell",
            "is_held",
            "amount",
            "deployment_id",
        ),
    ),
)

group_allocations = Table(
    "group_allocations",
    metadata,
    Column("deployment_id", ID, ForeignKey("deployments.id", ondelete="CASCADE"), primary_key=True),
    Column("is_held", Boolean, primary_key=True),
    Column("position", Integer, primary_key=True),
    Column("topology_id", ID, nullable=False, index=True),
    Column("group_id", Text, nullable=False),
    Column("policy", Text, nullable=False),
    Column("scope", Text, nullable=False),  # the group's `by`
    Column("server", Text),  # of a member; null for a group that has none
)

# What each deployment of a tenant counts against its quota.
quota_allocations = Table(
    "quota_allocations",
    metadata,
    Column("deployment_id", ID, ForeignKey("deployments.id", ondelete="CASCADE"), primary_key=True),
    Column("is_held", Boolean, primary_key=True),
    Column("resource", Text, primary_key=True),  # empty for the Mbps that are served
    Column("tenant", TENANT_ID, nullable=False, index=True),
    Column("amount", Double, nullable=False),
)

# The numbers that OpenFlow exports have given out. The row without a deployment has the ports of the links.
switch_numbers = Table(
    "switch_numbers",
    metadata,
    Column("topology_id", ID, ForeignKey("topologies.id", ondelete="CASCADE"), primary_key=True),
    Column("deployment_id", ID, primary_key=True),  # no foreign key, as a successor keeps its numbers
    Column("lineage_id", ID, nullable=False),
    Column("created_at", UtcTime, nullable=False),  # that of the deployment; without one, of the last change
    Column("content", Text, nullable=False),
)

former_deployments = Table(
    "former_deployments",
    metadata,
    Column("id", ID, primary_key=True),
    Column("lineage_id", ID, nullable=False, index=True),
    Column("job_id", ID, index=True),  # or that job's `original_id`; null from an earlier release
)

# A rebalancing is searched as a job with the same id, which the routes of jobs do not show.
rebalancings = Table(
    "rebalancings",
    metadata,
    Column("id", ID, ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    Column("topology_id", ID, ForeignKey("topologies.id", ondelete="CASCADE"), nullable=False, index=True),
    Column("created_at", UtcTime, nullable=False),
    Column("drain", NULLABLE_JSON),
    Column("outcome", NULLABLE_JSON),  # {"before", "after", "stuck"}, once the search has ended
    Column("step_count", Integer),
    Column("steps_done", Integer, nullable=False, server_default="0"),
    Column("pending_id", ID),  # no foreign key, as a caller may delete that deployment
    Column("stale_detail", Text),
)

rebalancing_steps = Table(
    "rebalancing_steps",
    metadata,
    Column("rebalancing_id", ID, ForeignKey("rebalancings.id", ondelete="CASCADE"), primary_key=True),
    Column("position", Integer, primary_key=True),
    Column("content", Text, nullable=False),  # {"lineage_id", "changes"}
)

turns = Table(
    "turns",
    metadata,
    Column("ticket", SERIAL, primary_key=True),
    Column("queue", ID, nullable=False),
    Column("expires_at", UtcTime, nullable=False),
    sqlite_autoincrement=True,
)

idempotency_keys = Table(
    "idempotency_keys",
    metadata,
    Column("path", String(255), primary_key=True),
    Column("key", String(255), primary_key=True),
    Column("fingerprint", String(64), nullable=False),
    Column("resource_id", ID, nullable=False),
    Column("created_at", UtcTime, nullable=False),
    Column("warnings", NULLABLE_JSON),  # of the first answer to a call that deploys
)

_UNNUMBERED = text("position IS NULL")
events = Table(
    "events",
    metadata,
    Column("serial", SERIAL, primary_key=True),  # in the order of insertion, which need not be that of commit
    Column(
        "position", BigInteger, index=True
    ),  # in the order in which readers see them; null until it is given
    Column("id", ID, nullable=False, unique=True),
    Column("time", UtcTime, nullable=False),
    Column("type", String(40), nullable=False),
    Column("subject", TENANT_ID, nullable=False),
    Column("tenant", TENANT_ID),  # no foreign key, as the trail outlives the tenant
    Column("actor", Text, nullable=False),
    Column("details", JSON, nullable=False),
    Index(None, "tenant", "position"),
    Index("ix_events_unnumbered", "serial", postgresql_where=_UNNUMBERED, sqlite_where=_UNNUMBERED),
    sqlite_autoincrement=True,
)

# Its one row is also the lock under which events get their positions.
event_counter = Table("event_counter", metadata, Column("last_position", BigInteger, nullable=False))

webhooks = Table(
    "webhooks",
    metadata,
    Column("id", ID, primary_key=True),
    _owner(index=True),
    Column("created_at", UtcTime, nullable=False),
    Column("url", Text, nullable=False),
    Column("types", JSON, nullable=False),
    Column("secret", Text, nullable=False),
    Column("last_error", Text),
)

deliveries = Table(
    "deliveries",
    metadata,
    Column("event", SERIAL, ForeignKey("events.serial"), primary_key=True),
    Column("webhook_id", ID, ForeignKey("webhooks.id", ondelete="CASCADE"), primary_key=True),
    Column("attempts", Integer, nullable=False),
    Column("due_at", UtcTime, nullable=False),
    Index(None, "webhook_id", "due_at", "event"),
)

workers = Table(
    "workers",
    metadata,
    Column("id", String(255), primary_key=True),
    Column("seen_at", UtcTime, nullable=False),
)

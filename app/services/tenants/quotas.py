"""Works out what a tenant's quota leaves for a plan, and checks it again when a job or a deployment is stored."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import Field
from sqlalchemy import Connection

from app.services.errors import QueueFullError
from app.services.schemas import Output
from app.store import tenants
from app.store.tenants import MBPS
from solvers.chains.model.amounts import Amount
from solvers.chains.model.running import QuotaLeft, Reserved
from solvers.chains.tracing.usage import exceeds
from solvers.validation import Id, Model, absent_if_none

Amounts = Mapping[str, float]
"""Amounts by resource, with the traffic that is served under `MBPS`."""
_JobCount = Annotated[int, Field(ge=1, le=1_000_000)]


class Quota(Model):
    """The most that a tenant may use, on all topologies together. What is absent is unlimited."""

    resources: dict[Id, Amount] | None = absent_if_none()
    """The most of each resource that its deployments may reserve, including their pending changes."""
    mbps: Amount | None = absent_if_none()
    """The most traffic that its deployments may serve."""
    queued_jobs: _JobCount | None = absent_if_none()
    """The most jobs that may wait. A further one gets 429 `queue_full`."""
    running_jobs: _JobCount | None = absent_if_none()
    """The most jobs that may run at once. Further ones wait."""


class QuotaUse(Output):
    """What a tenant uses of each part of its quota."""

    resources: dict[str, float]
    mbps: float
    queued_jobs: int
    running_jobs: int


@dataclass(frozen=True)
class QuotaState:
    """A tenant's bounds, what its `others` deployments hold, and what the one that is re-planned holds as its `own`."""

    most: Amounts
    others: Amounts
    own: Amounts

    @classmethod
    def read(cls, connection: Connection, tenant: str, replaces: str | None, *, lock: bool = False) -> Self:
        if lock:
            quota = tenants.lock_quota(connection, tenant)
        else:
            row = tenants.get_tenant(connection, tenant)
            quota = row.quota if row else {}
        most = quota.get("resources", {}) | ({MBPS: quota["mbps"]} if "mbps" in quota else {})
        return cls(most, *tenants.held_by(connection, tenant, replaces))

    def left(self, name: str) -> float:
        """Returns what a placement may take. It may keep what it has, even if the quota was lowered since."""
        return max(self.most[name] - self.others.get(name, 0.0), self.own.get(name, 0.0))

    def for_plan(self, taken: Amounts | None = None) -> QuotaLeft:
        """Returns what a placement may take, or what it may take besides what is `taken` already."""
        left = {name: max(self.left(name) - (taken or {}).get(name, 0.0), 0.0) for name in self.most}
        return QuotaLeft(mbps=left.pop(MBPS, None), resources=left)

    def excesses(self, needed: Amounts) -> Iterator[tuple[str, str]]:
        """Yields each amount of which more is needed than is left, with a clause that says so."""
        for name, most in self.most.items():
            if exceeds(needed.get(name, 0.0), self.left(name)):
                unit, others = "Mbps" if name == MBPS else name, self.others.get(name, 0.0)
                yield (
                    name,
                    f"it needs {needed[name]:.10g} {unit} beside {others:.10g}, and the quota is {most:.10g}",
                )


def amounts_of(reserved: Reserved, mbps: float) -> Amounts:
    totals = defaultdict[str, float](float, {MBPS: mbps})
    for resources in reserved.servers.values():
        for name, amount in resources.items():
            totals[name] += amount
    return dict(totals)


def amount_in(amounts: QuotaLeft | None, name: str) -> float | None:
    amounts = amounts or QuotaLeft()
    return amounts.mbps if name == MBPS else amounts.resources.get(name)


def used_by(connection: Connection, tenant: str, quota: Quota) -> QuotaUse:
    held, _ = tenants.held_by(connection, tenant)
    return QuotaUse(
        mbps=held.pop(MBPS, 0.0),
        resources=dict.fromkeys(quota.resources or (), 0.0) | held,
        queued_jobs=tenants.count_jobs(connection, tenant, "queued"),
        running_jobs=tenants.count_jobs(connection, tenant, "running"),
    )


def refuse_if_too_many_queued(connection: Connection, tenant: str | None) -> None:
    """Refuses the job that this transaction has just queued, if it is one too many for its tenant."""
    most = tenant and tenants.lock_quota(connection, tenant).get("queued_jobs")
    if tenant and most and tenants.count_jobs(connection, tenant, "queued") > most:
        raise QueueFullError(
            f"the tenant's quota allows {most:,} queued jobs; wait for one to start, or cancel one"
        )

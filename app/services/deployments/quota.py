"""Counts a new deployment against its tenant's quota, in the transaction that reserves it."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import Connection

from app.services.deployments.prepare import Prepared
from app.services.errors import ConflictError
from app.services.tenants.quotas import QuotaState, amount_in, amounts_of
from app.store import tenants
from solvers.chains.model.parts import in_parts
from solvers.chains.model.situation import Situation
from solvers.chains.objectives.quotas import excused_from_quota, most_taken
from solvers.chains.tracing.usage import exceeds

QUOTA_EXCEEDED = "quota_exceeded"


def count_against_quota(
    connection: Connection, quota: QuotaState, row: Mapping[str, Any], prepared: Prepared
) -> None:
    """Records what the deployment in `row` takes, or refuses it. `quota` was read under the tenant's lock."""
    mbps = prepared.served_mbps
    needed = held = when_active = amounts_of(prepared.reserved, mbps)
    if prepared.while_pending:
        held = amounts_of(prepared.while_pending, max(mbps - quota.own.get(tenants.MBPS, 0.0), 0.0))
        needed = {name: quota.own.get(name, 0.0) + amount for name, amount in held.items()}
        tenants.allocate(connection, row["tenant"], row["id"], when_active, is_held=False)
    if not prepared.is_step:  # no quota holds back a rebalancing
        for name, cause in quota.excesses(needed):
            if not _is_excused(prepared, name, quota.left(name), needed[name], when_active.get(name, 0.0)):
                what = (
                    "the old and the new placement together exceed"
                    if prepared.while_pending
                    else "the placement exceeds"
                )
                raise ConflictError(QUOTA_EXCEEDED, f"{what} the tenant's quota: {cause}")
    tenants.allocate(connection, row["tenant"], row["id"], held, is_held=True)


def _is_excused(prepared: Prepared, name: str, left: float, needed: float, when_active: float) -> bool:
    """Tells whether an excess is that of a failover. Any other traffic must have been planned within the quota."""
    problem = in_parts(prepared.problem)
    excused = excused_from_quota(Situation(problem))
    if not (problem.previous and excused):
        return False
    if prepared.while_pending:  # planning does not count the overlap, so it could come from any change
        stranded = (each for each in problem.all_requests if each.id in excused)
        if exceeds(needed, left + (amount_in(most_taken(stranded, problem.vnfs), name) or 0.0)):
            return False
    is_same_traffic = set(problem.previous.placement.served_keys).issuperset(prepared.placement.served_keys)
    if is_same_traffic and not problem.previous.changed:
        return True
    left_when_planned = amount_in(problem.quota, name)
    return not exceeds(when_active if left_when_planned is None else left_when_planned, left)

"""Reads what runs on a topology for the search of a rebalancing, and stores the plan. Workers call both."""

from sqlalchemy import Connection

from app.services.topologies.drains import drained_parts
from app.services.topologies.revisions import read_deployed, read_revision
from app.services.topologies.stored import bare_topology, without_removed_parts
from app.store import allocations, deployments, rebalancings
from solvers.chains.model.problem import Problem, steps_of
from solvers.chains.model.running import Reserved, Unavailable
from solvers.rebalancing import RebalancingOptions, RebalancingPlan, RebalancingProblem, RunningDeployment


def read_problem(
    connection: Connection, rebalancing_id: str
) -> tuple[RebalancingProblem, RebalancingOptions] | None:
    """Returns the topology and its deployments as they are now, or None if the rebalancing has been deleted."""
    if (row := rebalancings.get_rebalancing(connection, rebalancing_id)) is None:
        return None
    # The topology is read last, so that it has every part that a deployment uses.
    pending = {
        each.lineage_id: _held_by(connection, each.id, each.tenant)
        for each in deployments.pending_on(connection, row.topology_id)
    }
    rows = deployments.active_placements_on(connection, row.topology_id)
    revision = read_revision(connection, row.topology_id)
    running = []
    for each in rows:
        if row.tenant not in (None, each.tenant):  # it has arrived since the rebalancing was asked for
            pending[each.id] = _held_by(connection, each.id, each.tenant)
            continue
        deployed = read_deployed(each)
        problem = _with_groups_of(each.tenant, deployed.requirements)
        problem.unavailable = revision.unavailable_for(problem, deployed.planned_revision)
        running.append(
            RunningDeployment(
                deployed.lineage_id, problem, deployed.placement, pending.pop(deployed.lineage_id, None)
            )
        )
    options = RebalancingOptions(**row.solver)
    options.drain = options.drain and without_removed_parts(options.drain, revision.topology)
    closed = drained_parts(connection, row.topology_id) or Unavailable()
    return RebalancingProblem(
        bare_topology(revision.topology), running, closed, list(pending.values())
    ), options


def _group_name(tenant: str | None, group: str) -> str:
    """Returns a name under which a tenant's placement group is apart from those of other tenants."""
    return f"{group} (tenant {tenant})" if tenant else group


def _held_by(connection: Connection, deployment_id: str, tenant: str | None) -> Reserved:
    held = allocations.read_reservation(connection, deployment_id).held
    held.groups = [each.model_copy(update={"id": _group_name(tenant, each.id)}) for each in held.groups]
    return held


def _with_groups_of(tenant: str | None, problem: Problem) -> Problem:
    """Renames the placement groups of a tenant's problem, in place."""
    if tenant and problem.placement_groups:
        for group in problem.placement_groups:
            group.id = _group_name(tenant, group.id)
        steps = (step for request in problem.all_requests for step in steps_of(request))
        for step in (each for each in steps if each.groups):
            step.groups = [_group_name(tenant, name) for name in step.groups]
    return problem


def save_plan(connection: Connection, rebalancing_id: str, plan: RebalancingPlan) -> None:
    outcome = plan.model_dump(mode="json", include={"before", "after", "stuck"})
    rebalancings.save_plan(
        connection, rebalancing_id, outcome, [each.model_dump_json() for each in plan.steps]
    )

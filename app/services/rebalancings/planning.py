"""Reads what runs on a topology for the search of a rebalancing, and stores the plan. Workers call both."""

from sqlalchemy import Connection

from app.services.topologies.drains import drained_parts
from app.services.topologies.revisions import read_deployed, read_revision
from app.services.topologies.stored import bare_topology, without_removed_parts
from app.store import allocations, deployments, rebalancings
from solvers.chains.model.running import Unavailable
from solvers.rebalancing import RebalancingOptions, RebalancingPlan, RebalancingProblem, RunningDeployment


def read_problem(
    connection: Connection, rebalancing_id: str
) -> tuple[RebalancingProblem, RebalancingOptions] | None:
    """Returns the topology and its deployments as they are now, or None if the rebalancing has been deleted."""
    if (row := rebalancings.get_rebalancing(connection, rebalancing_id)) is None:
        return None
    # The topology is read last, so that it has every part that a deployment uses.
    pending = {
        lineage_id: allocations.read_reservation(connection, name).held
        for lineage_id, name in deployments.pending_on(connection, row.topology_id).items()
    }
    rows = deployments.active_placements_on(connection, row.topology_id)
    revision = read_revision(connection, row.topology_id)
    running = []
    for deployed in map(read_deployed, rows):
        problem = deployed.requirements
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


def save_plan(connection: Connection, rebalancing_id: str, plan: RebalancingPlan) -> None:
    outcome = plan.model_dump(mode="json", include={"before", "after", "stuck"})
    rebalancings.save_plan(
        connection, rebalancing_id, outcome, [each.model_dump_json() for each in plan.steps]
    )

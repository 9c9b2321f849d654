"""Applies a step of a rebalancing to its deployment as that is now, and has the evaluator check the result."""

from typing import Any

from sqlalchemy import Row

from app.kinds import chains
from app.kinds.kind import BuiltProblem
from app.services.context import Context
from app.services.deployments.hold import overlap_of
from app.services.deployments.models import Rollout
from app.services.deployments.prepare import Prepared
from app.services.deployments.recorded import RecordedJob
from app.services.deployments.reserve import refuse_if_pending
from app.services.deployments.warnings import rollout_warnings, shared_costs
from app.services.errors import ConflictError, NotFoundError
from app.services.topologies.drains import drained_parts, draining_for
from app.services.topologies.revisions import Revision, placement_in, planned_revision, read_revision
from app.services.topologies.stored import bare_topology, merge_outages, without_removed_parts
from app.store import allocations, deployments, jobs, rebalancings
from solvers.chains import Placement, Problem, SolverOptions, evaluate
from solvers.chains.evaluation.evaluate import describe
from solvers.chains.model.changes import Changes, applied, changes
from solvers.chains.model.failures import failures_hitting
from solvers.chains.model.running import Unavailable
from solvers.chains.replanning.problem import Edits, replan_problem
from solvers.chains.replanning.tolerance import tolerating_all
from solvers.chains.tracing.trace import reservation_of
from solvers.rebalancing import RebalancingStep


def prepare_step(context: Context, row: Row[Any]) -> tuple[RecordedJob, Prepared]:
    """Prepares the next step of a rebalancing to be held. Raises ConflictError if it can't be taken."""
    with context.engine.connect() as connection:
        if not (stored := rebalancings.steps_json(connection, row.id, row.steps_done)):
            raise NotFoundError("rebalancing", row.id)
        step = RebalancingStep.model_validate_json(stored[0])
        active = deployments.member_of_lineage(connection, step.lineage_id, "active")
        refuse_if_pending(connection, step.lineage_id)
        running, reservation = deployments.get_with_reservation(connection, active or "")
        job = running and jobs.get_job(connection, running.job_id)
        if running is None or job is None or running.topology_id != row.topology_id:
            raise ConflictError(
                "stale_plan", f"the lineage {step.lineage_id!r} no longer runs on this topology"
            )
        revision = read_revision(connection, row.topology_id)
        others = allocations.reserved_on(connection, row.topology_id, tenant=running.tenant, but=running.id)
        drained = drained_parts(connection, row.topology_id) or Unavailable()
    deployed, before = context.problem_of(job.id, chains.KIND.name), placement_in(running.content)
    _refuse_if_changed(before, step.changes)
    down, topology = (
        revision.unavailable_for(deployed, planned_revision(job)),
        bare_topology(revision.topology),
    )
    state = {
        "topology": topology,
        "reserved": others,
        "unavailable": _down_and_unused(down, revision, deployed, before),
    }
    problem = tolerating_all(replan_problem(deployed, before, state, Edits()))
    if (closed := merge_outages(down, drained)) != Unavailable():
        problem.draining = draining_for(topology, closed, before, reservation.held)
    after = applied(before, step.changes)
    if not (evaluation := evaluate(problem, after)).valid:
        raise ConflictError("stale_plan", evaluation.violations[0].detail)
    after, reserved = describe(problem, after), reservation_of(problem, after)
    prepared = Prepared(
        problem,
        after,
        revision.topology.revision,
        reserved,
        Rollout(placement=after, changes=changes(before, after)).model_dump_json(),
        shared_costs(problem, reserved, others),
        list(rollout_warnings(problem, after)),
        while_pending=overlap_of(problem, before, problem, after).extra,
        is_step=True,
    )
    built = BuiltProblem(
        problem,
        row.topology_id,
        running.id,
        topology_revision=prepared.revision,
        tenant=running.tenant,
        original_id=jobs.original_of(job),
    )
    name = f"step {row.steps_done + 1} of a rebalancing"
    return RecordedJob.of(name, built, SolverOptions(**job.solver), after, evaluation), prepared


def _refuse_if_changed(running: Placement, work: Changes) -> None:
    """Refuses a step whose instances or requests a re-plan has moved, removed or given a backup since the search."""
    instances, served = {each.id: each for each in running.instances}, set(running.served_keys)
    protected = {route.key for route in running.routes if route.backup}
    differing = [
        *(each.id for each in work.stop if instances.get(each.id) != each),
        *(each.id for each in work.start if each.id in instances),
        *(
            each.key
            for each in work.switch
            if each.key not in served or (each.key in protected and not each.backup)
        ),
        *(each.id for each in work.switch_services if each.id not in served),
    ]
    # A request that was added since may use an instance that the step stops.
    differing = differing or sorted(applied(running, work).instances_in_use & {each.id for each in work.stop})
    if differing:
        raise ConflictError(
            "stale_plan", f"its deployment was re-planned, which has changed {differing[0]!r}"
        )


def _down_and_unused(
    down: Unavailable, revision: Revision, problem: Problem, placement: Placement
) -> Unavailable:
    """Returns the parts that are down and that a placement does not use. One step need not leave all that it uses."""
    used = revision.narrowed(problem, placement).topology
    hits = failures_hitting(used.links, (node.id for node in used.nodes), used.servers)
    lists = {
        name: [each for each in listed if (name.removesuffix("s"), each) not in hits] for name, listed in down
    }
    return without_removed_parts(Unavailable(**lists), revision.topology)

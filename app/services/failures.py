"""What each single failure would cost a job's solution, a deployment, or all that runs on a topology."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import Row

from app.services.allocations import Allocations
from app.services.context import Context
from app.services.errors import NotFoundError
from app.services.explaining import find_solution
from app.services.revisions import read_deployed, read_revision
from app.store import deployments
from solvers.chains import FailureReport
from solvers.chains.failure_report import Placed, joint_failures
from solvers.chains.solutions.encoding import decode
from solvers.chains.solutions.expand import spell_out


@dataclass(frozen=True)
class Asked:
    """`repair_s` is None for a report without repairs."""

    repair_s: float | None
    limit: int | None


def of_solution(context: Context, job_id: str, solution_id: str, asked: Asked) -> FailureReport:
    """The report follows every route, so the solution is not checked beforehand as well."""
    problem, solution = find_solution(context, job_id, solution_id)
    placed = problem, spell_out(problem, decode(problem, solution.encoded))
    return joint_failures([(None, placed)], lambda _: placed, asked.repair_s, asked.limit)


def of_deployment(context: Context, deployment_id: str, asked: Asked) -> FailureReport:
    with context.engine.connect() as connection:
        row = next(deployments.placements_of(connection, [deployment_id]), None)
    if row is None:
        raise NotFoundError("deployment", deployment_id)
    return _report(context, row.topology_id, {None: row}, asked)


def of_topology(context: Context, topology_id: str, asked: Asked) -> FailureReport:
    with context.engine.connect() as connection:
        rows = deployments.active_placements_on(connection, topology_id)
    return _report(context, topology_id, {row.id: row for row in rows}, asked)


def _report(
    context: Context, topology_id: str, rows: dict[str | None, Row[Any]], asked: Asked
) -> FailureReport:
    with context.engine.connect() as connection:
        revision = read_revision(connection, topology_id)
        allocations = Allocations()
        if asked.repair_s:
            allocations.refresh(connection, topology_id)

    def on_its_parts(row: Row[Any]) -> Placed:
        deployed = read_deployed(row)
        return revision.subproblem(deployed), deployed.placement

    def on_whole_network(name: str | None) -> Placed:
        deployed = read_deployed(rows[name])
        others = allocations.held_by_others(deployed.lineage_id, revision.servers, revision.links)
        return revision.whole_problem(deployed, others), deployed.placement

    placements = ((name, on_its_parts(row)) for name, row in rows.items())
    return joint_failures(placements, on_whole_network, asked.repair_s, asked.limit)

"""What each single failure would cost a job's solution, a deployment, or all that runs on a topology."""

from collections.abc import Mapping
from dataclasses import dataclass

from app.services.capacity import less, total_of
from app.services.context import Context
from app.services.errors import NotFoundError
from app.services.explaining import find_solution
from app.services.networks import deployed_problem
from app.services.replanning import placement_in
from app.store import deployments, documents, tables
from solvers.chains import FailureReport, Placement, Problem
from solvers.chains.failure_report import joint_failures
from solvers.chains.model.problem import Reserved
from solvers.chains.solutions.encoding import decode
from solvers.chains.solutions.expand import spell_out


@dataclass(frozen=True)
class Asked:
    """`repair_s` is None for a report without repairs."""

    repair_s: float | None
    limit: int | None

    def of(self, placements: Mapping[str | None, tuple[Problem, Placement]]) -> FailureReport:
        return joint_failures(placements, self.repair_s, self.limit)


def of_solution(context: Context, job_id: str, solution_id: str, asked: Asked) -> FailureReport:
    """The report follows every route, so the solution is not checked beforehand as well."""
    problem, solution = find_solution(context, job_id, solution_id)
    return asked.of({None: (problem, spell_out(problem, decode(problem, solution.encoded)))})


def of_deployment(context: Context, deployment_id: str, asked: Asked) -> FailureReport:
    with context.engine.connect() as connection:
        summary = deployments.get_summary(connection, deployment_id)
    running = _running_on(context, summary.topology_id, asked, only=deployment_id) if summary else {}
    if not running:
        raise NotFoundError("deployment", deployment_id)
    return asked.of({None: running[deployment_id]})


def of_topology(context: Context, topology_id: str, asked: Asked) -> FailureReport:
    with context.engine.connect() as connection:
        if not documents.document_size(connection, tables.topologies, topology_id):
            raise NotFoundError("topology", topology_id)
    return asked.of(_running_on(context, topology_id, asked))


def _running_on(
    context: Context, topology_id: str, asked: Asked, only: str | None = None
) -> dict[str | None, tuple[Problem, Placement]]:
    """Oldest first, and none that is pending unless it is asked for. For repairs, each has the others' as reserved."""
    with context.engine.connect() as connection:
        rows = deployments.placements_on(connection, topology_id, only)
        claims = deployments.reservations_on(connection, topology_id) if asked.repair_s else {}
    held = {name: Reserved.model_validate_json(claim) for name, claim in claims.items()}
    whole = total_of(held.values())
    running: dict[str | None, tuple[Problem, Placement]] = {}
    for row in (row for row in rows if only or row.status == "active"):
        problem = deployed_problem(context, row.job_id)
        if asked.repair_s:
            problem = problem.model_copy(update={"reserved": less(whole, held.get(row.id, Reserved()))})
        running[row.id] = problem, placement_in(row.content)
    return running

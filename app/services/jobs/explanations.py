"""Reports on a stored solution: its tables, bottlenecks, shopping list, alternative servers and failure analysis."""

from app.exports.workbook import to_workbook
from app.kinds import chains
from app.services.context import Context
from app.services.errors import ConflictError, NotFoundError
from app.services.jobs.fronts import stored_solution
from app.services.jobs.status import find_job
from app.services.schemas import Output
from solvers.chains import (
    Alternative,
    Bottleneck,
    FailureReport,
    Placement,
    PlanTables,
    Problem,
    ShoppingList,
    alternatives,
    bottlenecks,
    expand,
    plan_tables,
    shopping_list,
)
from solvers.chains.failure_report import joint_failures
from solvers.chains.model.changes import Changes, changes
from solvers.chains.solutions.encoding import decode
from solvers.chains.solutions.expand import spell_out, verify
from solvers.search.front import Solution


class Plan(PlanTables):
    """One solution of a job of chains, as tables."""

    objectives: dict[str, float]
    """Every objective, also those that the job did not optimise."""
    changes: Changes | None
    """For a re-plan: the changes that deploying this solution would make."""


class Bottlenecks(Output):
    """The capacities and limits that are in use or block a request."""

    items: list[Bottleneck]
    """The bottlenecks, with the highest utilisation first."""
    total: int
    """The number of bottlenecks. If `limit` cuts the list, those that block the most requests are kept."""


class Alternatives(Output):
    """What moving an instance to each of the nearest other servers would do."""

    items: list[Alternative]
    """The alternatives, with the nearest server first."""


def get_bottlenecks(context: Context, job_id: str, solution_id: str, limit: int) -> Bottlenecks:
    found = bottlenecks(*_solved(context, job_id, solution_id))
    kept = sorted(range(len(found)), key=lambda index: -len(found[index].blocks))[:limit]
    return Bottlenecks(items=[found[index] for index in sorted(kept)], total=len(found))


def get_shopping_list(context: Context, job_id: str, solution_id: str) -> ShoppingList:
    return shopping_list(*_solved(context, job_id, solution_id))


def get_alternatives(
    context: Context, job_id: str, solution_id: str, instance_id: str, limit: int
) -> Alternatives:
    problem, placement = _solved(context, job_id, solution_id)
    if all(instance.id != instance_id for instance in placement.instances):
        raise NotFoundError("instance", instance_id)
    return Alternatives(items=alternatives(problem, placement, instance_id, limit))


def get_failures(
    context: Context, job_id: str, solution_id: str, repair_s: float | None, limit: int | None
) -> FailureReport:
    """Reports what each failure would cost a solution. The report traces every route, so no other check is made."""
    problem, solution = find_solution(context, job_id, solution_id)
    placed = problem, spell_out(problem, decode(problem, solution.encoded))
    return joint_failures([(None, placed)], lambda _: placed, repair_s, limit)


def _solved(context: Context, job_id: str, solution_id: str) -> tuple[Problem, Placement]:
    problem, solution = find_solution(context, job_id, solution_id)
    return problem, verify(problem, solution).placement


def find_solution(context: Context, job_id: str, solution_id: str) -> tuple[Problem, Solution]:
    """Returns a stored solution, and its problem with the reservations and running placement from submission time."""
    job = find_job(context, job_id)
    if job.kind != chains.KIND.name:
        detail = f"only a placement of chains can be explained, but {job_id!r} is a {job.kind} job"
        raise ConflictError("not_explainable", detail)
    return context.problem_of(job.id, job.kind), stored_solution(context, job, solution_id)


def get_plan(context: Context, job_id: str, solution_id: str) -> Plan:
    problem, solution = find_solution(context, job_id, solution_id)
    solved = expand(problem, solution)
    work = changes(problem.previous.placement, solved.placement) if problem.previous else None
    return Plan(**dict(plan_tables(problem, solved.placement)), objectives=solved.objectives, changes=work)


def plan_workbook(context: Context, job_id: str, solution_id: str) -> bytes:
    plan = get_plan(context, job_id, solution_id)
    return to_workbook(plan, plan.objectives, plan.changes)

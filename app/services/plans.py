"""A solution as the tables that a planner reads."""

from app.exports.changes import Changes, changes
from app.exports.workbook import to_workbook
from app.services.context import Context
from app.services.explaining import find_solution
from solvers.chains import PlanTables, expand, plan_tables


class Plan(PlanTables):
    """One solution of a job of chains."""

    objectives: dict[str, float]
    """Every objective, also those that the job did not optimise."""
    changes: Changes | None
    """Of a re-plan: what deploying it would take."""


def get_plan(context: Context, job_id: str, solution_id: str) -> Plan:
    problem, solution = find_solution(context, job_id, solution_id)
    solved = expand(problem, solution)
    work = changes(problem.previous.placement, solved.placement) if problem.previous else None
    return Plan(**dict(plan_tables(problem, solved.placement)), objectives=solved.objectives, changes=work)


def plan_workbook(context: Context, job_id: str, solution_id: str) -> bytes:
    plan = get_plan(context, job_id, solution_id)
    return to_workbook(plan, plan.objectives, plan.changes)

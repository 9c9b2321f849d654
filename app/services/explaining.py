"""What holds a job's solution back, and why one of its instances runs where it does."""

from app.kinds import chains
from app.services.context import Context
from app.services.errors import ConflictError, NotFoundError
from app.services.fronts import stored_solution
from app.services.jobs import find_job
from app.services.schemas import Output
from solvers.chains import Alternative, Bottleneck, Placement, Problem, alternatives, bottlenecks
from solvers.chains.solutions.expand import verify
from solvers.search.front import Solution


class Bottlenecks(Output):
    """The capacities and limits that are in use or block a request."""

    items: list[Bottleneck]
    """Fullest first."""
    total: int
    """How many there are. If `limit` cuts the list, those that block the most requests stay."""


class Alternatives(Output):
    """What moving an instance to each of the nearest other servers would do."""

    items: list[Alternative]
    """Nearest first."""


def get_bottlenecks(context: Context, job_id: str, solution_id: str, limit: int) -> Bottlenecks:
    found = bottlenecks(*_solved(context, job_id, solution_id))
    kept = sorted(range(len(found)), key=lambda index: -len(found[index].blocks))[:limit]
    return Bottlenecks(items=[found[index] for index in sorted(kept)], total=len(found))


def get_alternatives(
    context: Context, job_id: str, solution_id: str, instance_id: str, limit: int
) -> Alternatives:
    problem, placement = _solved(context, job_id, solution_id)
    if all(instance.id != instance_id for instance in placement.instances):
        raise NotFoundError("instance", instance_id)
    return Alternatives(items=alternatives(problem, placement, instance_id, limit))


def _solved(context: Context, job_id: str, solution_id: str) -> tuple[Problem, Placement]:
    problem, solution = find_solution(context, job_id, solution_id)
    return problem, verify(problem, solution).placement


def find_solution(context: Context, job_id: str, solution_id: str) -> tuple[Problem, Solution]:
    """The problem as the job saw it, with the reservations and the running placement of that time."""
    job = find_job(context, job_id)
    if job.kind != chains.KIND.name:
        detail = f"only a placement of chains can be explained, but {job_id!r} is a {job.kind} job"
        raise ConflictError("not_explainable", detail)
    return context.problem_of(job.id, job.kind), stored_solution(context, job, solution_id)

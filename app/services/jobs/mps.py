"""Writes a placement job's full integer program as an MPS file, for a user's own solver."""

from app.kinds import chains
from app.services.context import Context
from app.services.errors import ConflictError, NotFoundError, ParameterError
from app.services.jobs.status import find_job
from solvers.chains.objectives import REPLAN_OBJECTIVES, counts_reassignments, objectives_of
from solvers.spelling import unknown
from solvers.validation import InputError


def choose_objective(context: Context, job_id: str, asked: str | None) -> str:
    """Returns the objective that the MPS file optimises: the requested objective, or else the job's only objective."""
    job = find_job(context, job_id)
    if job.kind != chains.KIND.name:
        raise NotFoundError("placement job", job_id)
    of_job: list[str] = job.solver["objectives"]
    if asked is None and len(of_job) > 1:
        raise ParameterError("objective", f"name one, as the job has several: {', '.join(of_job)}")
    if asked in REPLAN_OBJECTIVES and asked not in of_job and job.replaces is None:
        raise ParameterError("objective", f"only a job that replaces a deployment has {asked!r}")
    return of_job[0] if asked is None else asked


def build_mps(context: Context, job_id: str, objective: str, serve_all: bool) -> bytes:
    from solvers.chains.exact.mps import full_model_mps  # loads the kernels, which no other call needs

    problem = context.problem_of(job_id, chains.KIND.name)
    if objective not in (known := objectives_of(problem)):
        raise ParameterError("objective", unknown("objective", objective, known))
    if counts_reassignments(problem, [objective]):
        raise ParameterError(
            "objective", "the integer program can't count 'reassignments', as an objective or a limit"
        )
    try:
        return full_model_mps(problem, objective, serve_all)
    except InputError as refusal:
        raise ConflictError("model_too_big", refusal.errors[0].detail) from None

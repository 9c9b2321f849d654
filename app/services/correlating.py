"""Which of a front's objectives move together."""

from collections.abc import Sequence

from app.limits import LimitError
from app.services.context import Context
from app.services.errors import ParameterError
from app.services.job_fronts import find_job_fronts
from app.services.jobs import find_job
from solvers.decision import Correlations, correlations
from solvers.validation import InputError


def correlate(context: Context, job_id: str, pool: Sequence[str], threshold: float) -> Correlations:
    """Over the solutions of a job, and of the jobs in `pool`."""
    find_job(context, job_id)
    try:
        found = find_job_fronts(context, [job_id, *pool])
    except LimitError as refusal:
        raise ParameterError("pool", refusal.errors[0].detail, code=refusal.code) from None
    except InputError as refusal:
        raise ParameterError("pool", refusal.errors[0].detail) from None
    return correlations(found[0].front.objectives, [each.front.values for each in found], threshold)

"""The state that all calls in one process share."""

from functools import lru_cache
from typing import Any

from app.kinds import KINDS
from app.settings import Settings
from app.store.database import connect
from app.store.fronts import get_solutions
from app.store.jobs import load_problem

CACHED_PROBLEMS = 4


class Context:
    """Holds the settings, the database engine, and a cache of the problems that were read last."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.engine = connect(settings.database_url)
        # A job's problem never changes, and its solutions tend to be read one after another.
        self.problem_of = lru_cache(CACHED_PROBLEMS)(self._parse_problem)
        self.throughputs_of = lru_cache(CACHED_PROBLEMS)(self._work_out_throughputs)

    def _parse_problem(self, job_id: str, kind: str) -> Any:
        with self.engine.connect() as connection:
            stored = load_problem(connection, job_id)
        return KINDS[kind].parse_problem(stored)

    def _work_out_throughputs(self, job_id: str, kind: str) -> list[float] | None:
        """Computes each solution's throughput, for a front that an earlier release stored without throughputs."""
        throughputs_of = KINDS[kind].throughputs_of
        if throughputs_of is None:
            return None
        with self.engine.connect() as connection:
            solutions = get_solutions(connection, job_id)
        return throughputs_of(self.problem_of(job_id, kind), solutions) or None

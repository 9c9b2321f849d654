"""The state that all calls in one process share."""

import copy
from functools import lru_cache
from typing import Any, Self

from app.kinds import KINDS
from app.settings import Settings
from app.store.database import connect
from app.store.fronts import get_solutions
from app.store.jobs import load_problem
from app.store.principal import SERVICE, Principal, acting_for

CACHED_PROBLEMS = 4


class Context:
    """Holds the settings, the database engine, and a cache of the problems that were read last."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.engine = connect(settings.database_url)
        self.principal = SERVICE
        # A job's problem never changes, and its solutions tend to be read one after another.
        self.problem_of = lru_cache(CACHED_PROBLEMS)(self._parse_problem)
        self.throughputs_of = lru_cache(CACHED_PROBLEMS)(self._work_out_throughputs)

    def for_caller(self, principal: Principal) -> Self:
        """Returns the context of one call. What the call stores belongs to the principal, and its events name them."""
        own = copy.copy(self)
        own.principal, own.engine = principal, acting_for(self.engine, principal)
        return own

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

"""What the services of one process share."""

from functools import lru_cache
from typing import Any

from app.kinds import KINDS
from app.settings import Settings
from app.store.database import connect
from app.store.jobs import load_problem

CACHED_PROBLEMS = 4


class Context:
    """The settings, the database, and the problems that were read last."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.engine = connect(settings.database_url)
        # A job's problem never changes, and its solutions tend to be read one after another.
        self.problem_of = lru_cache(CACHED_PROBLEMS)(self._parse_problem)

    def _parse_problem(self, job_id: str, kind: str) -> Any:
        with self.engine.connect() as connection:
            stored = load_problem(connection, job_id)
        return KINDS[kind].parse_problem(stored)

"""What the calls of one application share."""

from functools import lru_cache
from typing import Annotated, Any

from fastapi import Depends, Request

from app.api.common.offload import Children, offload_if_large
from app.api.common.waiting import JobWatcher
from app.broker import Broker
from app.kinds import KINDS
from app.settings import Settings
from app.store.database import connect
from app.store.jobs import load_problem, problem_size

CACHED_PROBLEMS = 4


class Service:
    def __init__(self, settings: Settings, *, needs_worker: bool, offloads: bool = True) -> None:
        self.settings = settings
        self.needs_worker = needs_worker
        self.engine = connect(settings.database_url)
        self.broker = Broker(settings.broker_url)
        self.watcher = JobWatcher(self.engine)
        self.offloads = offloads
        self.children = Children(settings)
        # A job's problem never changes, and its solutions tend to be read one after another.
        self.problem_of = lru_cache(CACHED_PROBLEMS)(self._parse_problem)

    def _parse_problem(self, job_id: str, kind: str) -> Any:
        with self.engine.connect() as connection:
            offload_if_large(problem_size(connection, job_id))
            stored = load_problem(connection, job_id)
        return KINDS[kind].parse_problem(stored)


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


TheService = Annotated[Service, Depends(_service)]

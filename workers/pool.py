"""Celery's pool of forked children, mended for children that die with a job."""

from typing import Any

from celery.concurrency.asynpool import AsynPool
from celery.concurrency.prefork import TaskPool


class Children(AsynPool):  # type: ignore[misc]
    def destroy_queues(self, queues: Any, proc: Any) -> Any:
        """Celery closes a dead child's pipes, but goes on listing the one for results by its number.

        After a reconnect it listens there again. The number may by then be another child's pipe for jobs, or a
        socket, from which the parent would take bytes.
        """
        for number in [number for number, owner in self._fileno_to_outq.items() if owner is proc]:
            del self._fileno_to_outq[number]
        return super().destroy_queues(queues, proc)


class Prefork(TaskPool):  # type: ignore[misc]
    Pool = Children

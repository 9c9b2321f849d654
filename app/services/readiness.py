"""Checks whether the service can run jobs."""

from sqlalchemy.exc import SQLAlchemyError

from app.broker import Broker
from app.services.context import Context
from app.store import workers
from app.store.readiness import missing_after, missing_part

_NO_WORKER = "no worker is ready (the first start compiles the solvers, which takes a while)"
_ALL_STALLED = "every worker is idle beside a waiting queue; their logs say why"


def missing_parts(context: Context, broker: Broker, *, needs_worker: bool) -> dict[str, str]:
    """Returns each part of the service that is not available, with the reason."""
    missing = _missing_from_database(context, needs_worker)
    if context.settings.broker_url and (trouble := broker.trouble()):
        missing.pop("worker", None)  # without the broker, idle workers are not a separate fault
        missing["broker"] = trouble
    return missing


def _missing_from_database(context: Context, needs_worker: bool) -> dict[str, str]:
    if missing := missing_part(context.engine):
        return dict([missing])
    try:
        with context.engine.connect() as connection:
            live = workers.live(connection)
            stalled = workers.stalled(connection)
    except SQLAlchemyError as error:
        return dict([missing_after(error)])
    if not live:
        return {"worker": _NO_WORKER} if needs_worker else {}
    return {"worker": _ALL_STALLED} if live <= stalled else {}
